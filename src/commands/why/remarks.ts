// What there is to say of an error whose file loads here, and of one that could not be tried at all.

import { orElse } from "../../base/errors";
import { baseName } from "../../base/names";
import type { Cause } from "../../diagnosis/cause";
import { versionedCopy } from "../../diagnosis/causes/other-builds";
import { evidenceFor } from "../../diagnosis/evidence";
import type { LoadedObject } from "../../loader/model";
import { builtFor } from "../../system/libc-needs";
import type { Libc } from "../../system/loader-profile";
import type { System } from "../../system/system";
import type { Complaint } from "./complaints";
import type { Run } from "./reproduce";

const LONGEST_FIRST_LINE = 256;

export type Remark = Readonly<
  | { kind: "warning"; better: Cause | null }
  | { kind: "unmappable" }
  | { kind: "other-libc"; path: string; builtFor: Libc; runsOn: Libc }
  /** `found` is what this machine has, where the other lacked it. */
  | { kind: "elsewhere"; name: string; found: LoadedObject | null }
>;

export function remarkOn({ subject: { process, object } }: Run, { kind, fields, libc }: Complaint): Remark {
  const named = (path = ""): LoadedObject | null =>
    process.objects.all.find((each) => path && (each.shortName === baseName(path) || each.names.has(baseName(path)))) ??
    null;
  if (kind === "warning") {
    const [requester, provider] = [named(fields.requester), named(fields.provider)];
    return {
      kind,
      better: requester && provider && orElse(() => versionedCopy(evidenceFor(process, requester), provider), null),
    };
  }
  if (kind === "unmappable") return { kind };
  const own = object && builtFor(object.file);
  if (own && libc && own !== libc) return { kind: "other-libc", path: object.path, builtFor: own, runsOn: libc };
  const name = baseName(fields.library ?? fields.provider ?? "");
  return { kind: "elsewhere", name, found: named(name) };
}

export type Obstacle = Readonly<
  | { kind: "absent"; path: string }
  /** The shell has the same words for a script's missing interpreter as for a program's. */
  | { kind: "script"; path: string; interpreter: string }
  | { kind: "no-host" }
>;

export function obstacleTo({ kind, fields }: Complaint, system: System): Obstacle {
  const { program, requester, library, provider } = fields;
  const absent = [program, requester, library, provider].find(
    (path) => path !== undefined && system.locate(path).tree.kind(path) === null,
  );
  if (absent) return { kind: "absent", path: absent };
  if (kind !== "missing-interpreter" || !program) return { kind: "no-host" };
  const start = orElse(() => system.files.require(system.locate(program)).start, Buffer.alloc(0));
  const interpreter = /^#![ \t]*([^ \t\n]+)/.exec(start.toString("utf8", 0, LONGEST_FIRST_LINE))?.[1];
  return interpreter ? { kind: "script", path: program, interpreter } : { kind: "no-host" };
}

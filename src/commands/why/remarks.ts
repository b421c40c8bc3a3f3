// What there is to say of an error whose file loads here, and of one that could not be tried at all.

import { posix } from "node:path";
import { orElse } from "../../base/errors";
import { baseName } from "../../base/names";
import type { Cause } from "../../diagnosis/cause";
import { versionedCopy } from "../../diagnosis/causes/other-builds";
import { evidenceFor } from "../../diagnosis/evidence";
import type { LoadedObject } from "../../loader/model";
import { builtFor } from "../../system/libc-needs";
import type { Libc } from "../../system/loader-profile";
import type { System } from "../../system/system";
import { inSecureMode } from "./circumstances";
import type { Complaint } from "./complaints";
import { type Closed, closedToOthers } from "./permissions";
import type { Run, Runs } from "./reproduce";
import { interpreterOf } from "./scripts";

const ROUND_NUMBER = 512;

export type Remark = Readonly<
  | { kind: "warning"; better: Cause | null }
  | { kind: "unmappable" }
  | { kind: "other-libc"; path: string; builtFor: Libc; runsOn: Libc }
  | { kind: "sanitizer-first" }
  /** `budget` is a value of glibc.rtld.optional_static_tls that adds room for `bytes`, where there is that tunable. */
  | { kind: "crowded-tls"; paths: string[]; bytes: number; spare: number; budget: number | null }
  | { kind: "closed"; closed: Closed }
  /** `found` is what this machine has, where the other lacked it. */
  | { kind: "elsewhere"; name: string; found: LoadedObject | null; failsIfSecure: boolean }
>;

/** The load fits in static TLS by itself, so what the host had opened before must have taken the room. */
function crowdedTls({ subject: { process, load } }: Run): Remark | null {
  const { staticTls, dialect } = process;
  const placed = staticTls.placedBy(load).filter(({ isOptional }) => !isOptional);
  if (placed.length === 0) return null;
  const bytes = placed.reduce((sum, each) => sum + each.bytes, 0);
  const now = dialect.tlsPolicy()?.optionalBudget ?? null;
  // Libraries that could do without take their share of a larger budget first, so there is a margin.
  const budget = now === null ? null : now + Math.ceil((2 * bytes) / ROUND_NUMBER) * ROUND_NUMBER;
  const paths = placed.map(({ object }) => posix.normalize(object.location.tree.absolute(object.path)));
  return { kind: "crowded-tls", paths, bytes, spare: staticTls.spare, budget };
}

export function remarkOn(run: Run, complaint: Complaint, runs: Runs): Remark {
  const { process, object } = run.subject;
  const { kind, fields, libc } = complaint;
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
  if (kind === "sanitizer-order") return { kind: "sanitizer-first" };
  const own = object && builtFor(object.file);
  if (own && libc && own !== libc) return { kind: "other-libc", path: object.path, builtFor: own, runsOn: libc };
  const name = baseName(fields.library ?? fields.provider ?? "");
  const found = named(name);
  const closed = kind === "missing-library" && found && closedToOthers(found, process.program);
  if (closed) return { kind: "closed", closed };
  const crowded = kind === "static-tls" ? crowdedTls(run) : null;
  return crowded ?? { kind: "elsewhere", name, found, failsIfSecure: inSecureMode(run, complaint, runs) !== null };
}

export type Obstacle = Readonly<
  | { kind: "absent"; path: string }
  /** The shell has the same words for a script's missing interpreter as for a program's. */
  | { kind: "script"; path: string; interpreter: string }
  | { kind: "no-host" | "no-sanitized-file" }
>;

export function obstacleTo({ kind, fields }: Complaint, system: System): Obstacle {
  if (kind === "sanitizer-order") return { kind: "no-sanitized-file" };
  const { program, requester, library, provider } = fields;
  const absent = [program, requester, library, provider].find(
    (path) => path !== undefined && system.locate(path).tree.kind(path) === null,
  );
  if (absent) return { kind: "absent", path: absent };
  if (kind !== "missing-interpreter" || !program) return { kind: "no-host" };
  const interpreter = interpreterOf(system, program);
  return interpreter ? { kind: "script", path: program, interpreter } : { kind: "no-host" };
}

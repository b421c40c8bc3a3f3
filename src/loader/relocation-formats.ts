// Relocations that a loader cannot apply. One of a type that it does not know is a clean error. A whole
// table in a format that it does not know is worse: unknown dynamic tags are skipped, so the file loads
// with its pointers unrelocated and crashes at the first use of one, usually in a constructor. See
// _dl_reloc_bad_type in glibc's dl-reloc.c, do_relocs in musl's dynlink.c, and DT_RELR in the System V ABI.

import { DT } from "../elf/dynamic";
import type { ElfFile } from "../elf/file";
import { relocationTypesOf } from "./binding/references";
import type { Dialect } from "./dialect";
import { badLibrary, type Failure, type ObjectFault } from "./failure";
import type { LoadedObject } from "./model";

export const RELR_MARKER = "GLIBC_ABI_DT_RELR";
const DT_TEXTREL = 22;
const DT_RELRSZ = 35;
/** The sizes of DT_ANDROID_REL, DT_ANDROID_RELA and DT_ANDROID_RELR, which only Android's loader reads. */
const ANDROID_SIZE_TAGS = [0x60000010, 0x60000012, 0x6fffe001];

export function needsRelrMarker({ versions }: ElfFile): boolean {
  return versions.needs.some((need) => need.versions.some(({ name }) => name === RELR_MARKER));
}

function unknownType({ file }: LoadedObject, dialect: Dialect): ObjectFault | null {
  const unknown = relocationTypesOf(file).find(({ type }) => !dialect.knowsRelocation(type));
  return unknown ? { kind: "unknown-relocation", ...unknown } : null;
}

function ignoredTable({ file, role }: LoadedObject, dialect: Dialect): ObjectFault | null {
  const { dynamic } = file;
  if (ANDROID_SIZE_TAGS.some((tag) => dynamic.value(tag))) return { kind: "ignored-relocations", format: "android" };
  // The marker version exists to turn this crash into a missing version, which has its own failure.
  const isIgnored = dynamic.has(DT.RELR) && dynamic.value(DT_RELRSZ) && !dialect.appliesRelr;
  if (isIgnored && !(dialect.checksVersionNeeds && needsRelrMarker(file)))
    return { kind: "ignored-relocations", format: "relr" };
  const writesToCode = role === "program" && dynamic.has(DT_TEXTREL) && !dialect.relocatesProgramText;
  return writesToCode ? { kind: "text-relocations" } : null;
}

/** Types are looked at only in `scanned`, since that means reading every relocation. The loader relocates itself. */
export function relocationFailures(
  added: readonly LoadedObject[],
  scanned: readonly LoadedObject[],
  dialect: Dialect,
): Failure[] {
  const failures: Failure[] = [];
  const judge = (objects: readonly LoadedObject[], faultOf: typeof unknownType): void => {
    for (const requester of objects) {
      const fault = requester.role === "loader" || requester.isStatic ? null : faultOf(requester, dialect);
      if (fault) failures.push(badLibrary(fault, { requester }));
    }
  };
  judge(scanned, unknownType);
  judge(added, ignoredTable);
  return failures;
}

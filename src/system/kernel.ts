// What the loader learns from the running kernel: the page size, through the auxiliary vector (see
// getauxval(3)), and the kernel's release.

import type { Header } from "../elf/header";
import { orErrno } from "../files/errno";
import { readFirstBytes } from "../files/file-source";

export const USUAL_PAGE_SIZE = 4096;
const AT_PAGESZ = 6;

/** `own` is the header of a program of this machine, which says how wide a word is. */
export function ownPageSize({ is64, littleEndian }: Header): number {
  const vector = orErrno(() => readFirstBytes("/proc/self/auxv", 4096));
  const word = is64 ? 8 : 4;
  for (let at = 0; typeof vector !== "string" && at + 2 * word <= vector.length; at += 2 * word) {
    const lowHalf = (start: number): number =>
      littleEndian ? vector.readUInt32LE(start) : vector.readUInt32BE(start + word - 4);
    if (lowHalf(at) === AT_PAGESZ) return lowHalf(at + word);
  }
  return USUAL_PAGE_SIZE;
}

/** Such as `6.1.0`, or null where this machine does not run Linux. */
export function ownKernelRelease(): string | null {
  const text = orErrno(() => readFirstBytes("/proc/sys/kernel/osrelease", 256));
  return typeof text === "string" ? null : (/^\d+(\.\d+){0,2}/.exec(text.toString("latin1"))?.[0] ?? null);
}

// What the kernel demands of any file that is mapped, whichever loader asks: the program and its
// interpreter at execve, and each library at mmap. Memory is mapped in whole pages, so a segment's address
// and its place in the file must agree modulo the page size. A file linked for 4 KiB pages therefore fails
// on the many arm64 and POWER kernels that use 16 or 64. See "Program Loading" in the System V ABI, and
// the errors of execve(2).

import type { ElfFile } from "../elf/file";
import type { Location } from "../files/file-tree";
import { noexecMountOf } from "../system/mounts";
import type { Context } from "./dialect";
import { badLibrary, type Failure, type FileFault } from "./failure";

const EXECUTABLE_BY_ANYONE = 0o111;

export function pageFault({ segments }: ElfFile, pageSize: number): FileFault | null {
  const isMisaligned = segments.loads.some(({ address, offset }) => (address - offset) % pageSize !== 0);
  return isMisaligned ? { kind: "misaligned-segment", pageSize } : null;
}

export function mountFault({ system }: Context, location: Location): FileFault | null {
  const mount = noexecMountOf(system, location);
  return mount === null ? null : { kind: "noexec-mount", mount };
}

/** Why execve fails or kills the program, before any loader runs. */
export function execFailure(context: Context): Failure | null {
  const { program, loader, rtld } = context;
  if (program.id === null) return null;
  const mode = rtld.loader?.status.mode ?? 0;
  if (loader && (mode & EXECUTABLE_BY_ANYONE) === 0)
    return { kind: "missing-interpreter", requester: program, library: loader.path, lacksPermission: true };
  const fault = mountFault(context, program.location) ?? pageFault(program.file, rtld.pageSize);
  return fault && badLibrary(fault, { requester: program, badFile: program.location });
}

// glibc's tests of a file, in its order. Those on the header decide whether the search goes on;
// those on the segments come after the search has ended, and can only fail the load.

import type { ElfFile } from "../../elf/file";
import { decodeHeader, ET_DYN, ET_EXEC, headerSize } from "../../elf/header";
import { PF_X, PT_DYNAMIC, PT_GNU_STACK, segmentEntrySize } from "../../elf/segments";
import type { StoredFile } from "../../files/file-store";
import { describeNonElf } from "../../files/non-elf";
import { architectureOf, isCompatible } from "../../system/architectures";
import type { Rtld } from "../../system/rtld";

const OSABI_GNU = 3;
const PAGE = 4096;

export interface Fault {
  /** The loader's words. */
  readonly reason: string;
  /** Ours, to follow the file's name. */
  readonly cause: string;
}

export type HeaderVerdict = { skipped: string; otherClass: boolean } | Fault | null;

const badHeader = (reason: string): Fault => ({ reason, cause: "has an ELF header that this loader refuses" });

function identFault(start: Buffer, { header, architecture }: Rtld): Fault | null {
  const [byteOrder, version, osAbi = 0, abiVersion = 0] = start.subarray(5);
  if (byteOrder !== (header.littleEndian ? 1 : 2)) {
    return {
      reason: `ELF file data encoding not ${header.littleEndian ? "little" : "big"}-endian`,
      cause: "has the other byte order",
    };
  }
  if (version !== 1) return badHeader("ELF file version ident does not match current one");
  if (osAbi !== 0 && osAbi !== OSABI_GNU && osAbi !== architecture.extraOsAbi) {
    return { reason: "ELF file OS ABI invalid", cause: "was built for another operating system" };
  }
  if (abiVersion > architecture.abiVersions[osAbi === OSABI_GNU ? 0 : 1])
    return badHeader("ELF file ABI version invalid");
  return start.readUInt32BE(9) === 0 && start.readUInt32BE(12) === 0 ? null : badHeader("nonzero padding in e_ident");
}

function judgeHeader(file: StoredFile, rtld: Rtld): HeaderVerdict {
  const { start, source } = file;
  const own = rtld.header;
  if (start.length < headerSize(own)) {
    return { reason: "file too short", cause: file.isElf ? "is truncated" : describeNonElf(source) };
  }
  if (!file.isElf) return { reason: "invalid ELF header", cause: describeNonElf(source) };
  if (start[4] !== (own.is64 ? 2 : 1)) return { skipped: `it is ${own.is64 ? 32 : 64}-bit`, otherClass: true };

  const header = decodeHeader(source, start, own);
  const suits = isCompatible(header, own);
  const fault = identFault(start, rtld);
  if (fault && (suits || !rtld.profile.hasDebianPatches)) return fault;
  if (!fault && header.version !== 1) return badHeader("ELF file version does not match current one");
  if (!suits) {
    const { name } = architectureOf(decodeHeader(source, start, { is64: own.is64, littleEndian: start[5] === 1 }));
    return {
      skipped: `it is built for ${name === rtld.architecture.name ? "another ABI" : name}`,
      otherClass: false,
    };
  }
  if (header.type !== ET_DYN && header.type !== ET_EXEC) {
    return { reason: "only ET_DYN and ET_EXEC can be loaded", cause: "is not a shared library" };
  }
  if (header.segmentEntrySize !== segmentEntrySize(own)) return badHeader("ELF file's phentsize not the expected size");
  const isCut = header.segmentsOffset + header.segmentCount * header.segmentEntrySize > source.size;
  return isCut ? { reason: "cannot read file data", cause: "is truncated" } : null;
}

const passed = new WeakMap<StoredFile, Rtld>();

/** Null when the file passes. */
export function headerVerdict(file: StoredFile, rtld: Rtld): HeaderVerdict {
  const verdict = passed.get(file) === rtld ? null : judgeHeader(file, rtld);
  if (!verdict) passed.set(file, rtld);
  return verdict;
}

export function needsExecutableStack(file: ElfFile): boolean {
  const stack = file.segments.find(PT_GNU_STACK);
  return stack ? (stack.flags & PF_X) !== 0 : architectureOf(file.header).executableStackByDefault;
}

export function judgeSegments(file: ElfFile, rtld: Rtld, byDlopen: boolean): Fault | null {
  const { segments } = file;
  const isProgram = "is a program, not a shared library";
  if (segments.loads.some((load) => (load.address - load.offset) % PAGE !== 0)) {
    return { reason: "ELF load command address/offset not page-aligned", cause: "has a misaligned segment" };
  }
  if (segments.loads.length === 0) return { reason: "object file has no loadable segments", cause: "has no segments" };
  if (file.header.type === ET_EXEC) return { reason: "cannot dynamically load executable", cause: isProgram };
  if (!segments.find(PT_DYNAMIC)?.fileSize) {
    return {
      reason: "object file has no dynamic section",
      cause: "has no dynamic section, like a separate debug file",
    };
  }
  segments.requireWholeFile();
  if (file.dynamic.isPie && rtld.rules.refusesPie) {
    return { reason: "cannot dynamically load position-independent executable", cause: isProgram };
  }
  if (byDlopen && file.dynamic.refusesDlopen) {
    return { reason: "shared object cannot be dlopen()ed", cause: "was linked with -z nodlopen" };
  }
  return null;
}

// The ELF header is the first 52 or 64 bytes of a file. It says what the file is (a program, a shared
// object, an object file), which machine it is for, and where the program headers lie. The loader judges
// each file that a search finds by this header first. See "ELF Header" in the System V gABI, and
// open_verify in glibc.

import { InspectError } from "../base/errors";
import { type ByteSource, type Encoding, Extent, Region } from "./bytes";

export const ET_REL = 1;
export const ET_EXEC = 2;
export const ET_DYN = 3;
export const ET_CORE = 4;
export const EM_MIPS = 8;
const EI_CLASS = 4;
const EI_DATA = 5;

export interface Header extends Encoding {
  readonly type: number;
  readonly machine: number;
  readonly version: number;
  readonly flags: number;
  readonly segmentsOffset: number;
  readonly segmentEntrySize: number;
  readonly segmentCount: number;
  readonly sectionsOffset: number;
  readonly sectionCount: number;
}

export function headerSize({ is64 }: Encoding): number {
  return is64 ? 64 : 52;
}

export function hasElfMagic(start: Buffer): boolean {
  return start[0] === 0x7f && start[1] === 0x45 && start[2] === 0x4c && start[3] === 0x46;
}

/** Enough for the ELF header and, in nearly every file, the program headers, the interpreter and the notes. */
export function readStart(source: ByteSource): Buffer {
  return source.read(0, Math.min(source.size, 1024));
}

/** Decodes in a given encoding, because a loader reads every candidate in its own. */
export function decodeHeader(source: ByteSource, start: Buffer, encoding: Encoding): Header {
  const extent = new Extent(source, encoding, "ELF header", 0);
  extent.require(0, headerSize(encoding));
  const region = new Region(start, encoding, extent);
  const word = encoding.is64 ? 8 : 4;
  const tail = 24 + 3 * word;
  return {
    is64: encoding.is64,
    littleEndian: encoding.littleEndian,
    type: region.u16(16),
    machine: region.u16(18),
    version: region.u32(20),
    segmentsOffset: region.word(24 + word),
    sectionsOffset: region.word(24 + 2 * word),
    flags: region.u32(tail),
    segmentEntrySize: region.u16(tail + 6),
    segmentCount: region.u16(tail + 8),
    sectionCount: region.u16(tail + 12),
  };
}

export function readHeader(source: ByteSource, start = readStart(source)): Header {
  if (!hasElfMagic(start)) throw new InspectError("not-elf", "not an ELF file", source.name);
  const header = decodeHeader(source, start, { is64: start[EI_CLASS] === 2, littleEndian: start[EI_DATA] === 1 });
  for (let at = EI_CLASS; at <= EI_DATA; at++) {
    if (start[at] === 1 || start[at] === 2) continue;
    const field = at === EI_CLASS ? "class" : "byte order";
    throw new Extent(source, header, "ELF header", 0).damaged(`unknown ${field} ${start[at]}`, at);
  }
  return header;
}

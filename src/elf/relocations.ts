import type { Extent } from "./bytes";
import { DT, type Dynamic } from "./dynamic";
import { EM_MIPS, type Header } from "./header";

export type RelocationVisitor = (symbol: number, type: number) => void;

const ENTRIES_PER_READ = 16_384;

function scan(
  extent: Extent,
  header: Header,
  entrySize: number,
  from: number,
  size: number,
  visit: RelocationVisitor,
): void {
  extent.require(0, size);
  // 64-bit MIPS does not pack r_info as one number: the symbol comes first and the type last, in either byte order.
  const isMips64 = header.is64 && header.machine === EM_MIPS;
  const symbolAt = header.littleEndian && !isMips64 ? 12 : 8;
  const typeAt = 20 - symbolAt;
  const count = Math.floor(size / entrySize);
  for (let start = from; start < count; start += ENTRIES_PER_READ) {
    const length = Math.min(ENTRIES_PER_READ, count - start) * entrySize;
    const region = extent.read(start * entrySize, length);
    for (let at = 0; at < length; at += entrySize) {
      if (header.is64) visit(region.u32(at + symbolAt), isMips64 ? region.u8(at + 15) : region.u32(at + typeAt));
      else visit(region.u32(at + 4) >>> 8, region.u32(at + 4) & 0xff);
    }
  }
}

/** Visits relocations in the loader's order, less the leading relative ones, which are most and name no symbol. */
export function forEachRelocation(dynamic: Dynamic, header: Header, visit: RelocationVisitor): void {
  const word = header.is64 ? 8 : 4;
  const table = (tag: number, sizeTag: number, words: number, relative = 0): void => {
    const size = dynamic.value(sizeTag);
    const extent = size ? dynamic.table(tag, "relocation table") : undefined;
    if (size && extent) scan(extent, header, words * word, relative, size, visit);
  };
  table(DT.REL, DT.RELSZ, 2, dynamic.value(DT.RELCOUNT));
  table(DT.RELA, DT.RELASZ, 3, dynamic.value(DT.RELACOUNT));
  table(DT.JMPREL, DT.PLTRELSZ, dynamic.value(DT.PLTREL) === DT.RELA ? 3 : 2);
}

/** MIPS binds most symbols with no relocation: each from DT_MIPS_GOTSYM on has a GOT word. */
export function forEachMipsGotEntry(
  dynamic: Dynamic,
  header: Header,
  visit: (symbol: number, word: number) => void,
): void {
  const first = dynamic.value(DT.MIPS_GOTSYM) ?? 0;
  const count = (dynamic.value(DT.MIPS_SYMTABNO) ?? 0) - first;
  if (header.machine !== EM_MIPS || count <= 0) return;
  const size = header.is64 ? 8 : 4;
  const locals = dynamic.value(DT.MIPS_LOCAL_GOTNO) ?? 0;
  const got = dynamic.requiredTable(DT.PLTGOT, "global offset table").read(locals * size, count * size);
  for (let index = 0; index < count; index++) visit(first + index, got.word(index * size));
}

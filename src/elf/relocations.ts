// A relocation tells the loader to write an address into the mapped file. Most are relative: they only
// add the load address. The rest name a symbol, and each of those is a lookup. Calls through the PLT have
// a table of their own (DT_JMPREL), so that they can be bound late. See "Relocation" in the System V
// gABI, and ELF_DYNAMIC_RELOCATE in glibc.

import { DT, type Dynamic } from "./dynamic";
import { EM_MIPS, type Header } from "./header";

export type RelocationVisitor = (symbol: number, type: number, inPlt: boolean) => void;

const ENTRIES_PER_READ = 4096;

function visitEntries(view: DataView, header: Header, size: number, inPlt: boolean, visit: RelocationVisitor): void {
  const { is64, littleEndian } = header;
  // 64-bit MIPS does not pack r_info as one number: the symbol comes first and the type last, in either byte order.
  const isMips64 = is64 && header.machine === EM_MIPS;
  const symbolAt = !is64 ? 4 : littleEndian && !isMips64 ? 12 : 8;
  for (let at = 0, end = view.byteLength; at < end; at += size) {
    const word = view.getUint32(at + symbolAt, littleEndian);
    let type = word & 0xff;
    if (is64) type = isMips64 ? view.getUint8(at + 15) : view.getUint32(at + 20 - symbolAt, littleEndian);
    visit(is64 ? word : word >>> 8, type, inPlt);
  }
}

/** Visits relocations in the loader's order, less the leading relative ones, which are most and name no symbol. */
export function forEachRelocation(dynamic: Dynamic, header: Header, visit: RelocationVisitor): void {
  const table = (tag: number, sizeTag: number, words: number, relative = 0): void => {
    const tableSize = dynamic.value(sizeTag);
    const extent = tableSize ? dynamic.table(tag, "relocation table") : undefined;
    if (!tableSize || !extent) return;
    extent.require(0, tableSize);
    const size = words * (header.is64 ? 8 : 4);
    const count = Math.floor(tableSize / size);
    for (let start = relative; start < count; start += ENTRIES_PER_READ) {
      const { view } = extent.read(start * size, Math.min(ENTRIES_PER_READ, count - start) * size);
      visitEntries(view, header, size, tag === DT.JMPREL, visit);
    }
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

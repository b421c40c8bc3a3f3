// dladdr, which turns an address back into a name. It sees only the dynamic symbols, and names one only if
// the address lies inside it, so a static function has no name. See determine_info in glibc's dl-addr.c.

import { DT } from "../elf/dynamic";
import type { ElfFile } from "../elf/file";
import { SHN, STB, STT } from "../elf/symbols";

export interface AddressMatch {
  /** Whether any segment of the file covers the address. */
  readonly isMapped: boolean;
  /** The symbol that dladdr names, or 0. */
  readonly symbol: number;
}

const PAGE = 4096;

function covers(file: ElfFile, address: number): boolean {
  // The loader maps a library as one block, so the gaps between its segments and their page padding count too.
  const { loads } = file.segments;
  const [first, last] = [loads[0], loads.at(-1)];
  if (!first || !last) return false;
  return address >= first.address - (first.address % PAGE) && address < last.address + last.memorySize;
}

/** The dynamic symbol that contains an address. The highest start wins, and among aliases the first visited. */
export function symbolAt(file: ElfFile, address: number): AddressMatch {
  if (!covers(file, address)) return { isMapped: false, symbol: 0 };
  const { symbols } = file;
  const checksBinding = !file.dynamic.has(DT.GNU_HASH);
  let best = 0;
  for (const symbol of file.hash.symbols()) {
    const start = symbols.value(symbol);
    const isDefined = symbols.isDefined(symbol);
    if ((!isDefined && start === 0) || symbols.section(symbol) === SHN.ABS || symbols.type(symbol) === STT.TLS)
      continue;
    const binding = symbols.binding(symbol);
    if (checksBinding && ((binding !== STB.GLOBAL && binding !== STB.WEAK) || symbols.isHidden(symbol))) continue;
    const contains = address >= start && (address < start + symbols.size(symbol) || address === start);
    if (contains && (best === 0 || start > symbols.value(best))) best = symbol;
  }
  return { isMapped: true, symbol: best };
}

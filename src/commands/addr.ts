import { InspectError } from "../base/errors";
import { hex } from "../base/names";
import type { ElfFile } from "../elf/file";
import { STT } from "../elf/symbols";
import { type AddressMatch, symbolAt } from "../loader/address";
import { fullSymbolsOf } from "../symbols/exports-index";

export interface AddressResult extends AddressMatch {
  readonly offset: number;
  readonly hints: string[];
}

/** Backtraces write `+0x1139`. */
export function parseOffset(text: string): number {
  const offset = /^\+?(0x[0-9a-f]+|\d+)$/i.test(text) ? Number(text.replace("+", "")) : Number.NaN;
  if (Number.isSafeInteger(offset)) return offset;
  throw new InspectError("usage", `"${text}" is no offset; write it in hexadecimal as 0x1139, or in decimal`);
}

function unexportedAt(file: ElfFile, offset: number): string[] {
  const full = fullSymbolsOf(file);
  for (const [name, symbol] of full?.defined ?? []) {
    const into = offset - (full?.table.value(symbol) ?? 0);
    if (full && into >= 0 && into < full.table.size(symbol) && full.table.type(symbol) !== STT.TLS) {
      return [`.symtab places it in ${name}+${hex(into)}, which is not exported, so dladdr cannot name it.`];
    }
  }
  return [];
}

export function resolveAddress(file: ElfFile, offset: number): AddressResult {
  const match = symbolAt(file, offset);
  if (!match.isMapped)
    return { ...match, offset, hints: ["If this is an address from a running process, subtract the load address."] };
  return { ...match, offset, hints: match.symbol === 0 ? unexportedAt(file, offset) : [] };
}

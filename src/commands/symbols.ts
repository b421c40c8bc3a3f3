import { compareText } from "../base/collections";
import type { ElfFile } from "../elf/file";
import { STB } from "../elf/symbols";
import { symbolMatcher } from "../symbols/patterns";

export interface ListedSymbol {
  readonly name: string;
  readonly symbol: number;
}

/** What a file offers and what it asks for, each by name. */
export function listSymbols(
  file: ElfFile,
  patterns: readonly string[],
): { exports: ListedSymbol[]; imports: ListedSymbol[] } {
  const { symbols } = file;
  const matches = symbolMatcher(patterns);
  const all = symbols
    .names()
    .map((name, symbol) => ({ name, symbol }))
    .filter(({ name, symbol }) => name !== "" && symbols.binding(symbol) !== STB.LOCAL && matches(name))
    .sort((a, b) => compareText(a.name, b.name));
  return {
    exports: all.filter(({ symbol }) => symbols.isExported(symbol)),
    imports: all.filter(({ symbol }) => !symbols.isDefined(symbol)),
  };
}

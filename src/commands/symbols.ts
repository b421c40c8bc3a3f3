// The dynamic symbols of one file, read without any loader.

import { compareText } from "../base/collections";
import { glob } from "../base/glob";
import type { ElfFile } from "../elf/file";
import { STB } from "../elf/symbols";
import { symbolMatcher } from "../symbols/patterns";

export interface ListedSymbol {
  readonly name: string;
  readonly symbol: number;
}

export interface SymbolListing {
  readonly exports: ListedSymbol[];
  readonly imports: ListedSymbol[];
  readonly isFiltered: boolean;
}

/** `memcpy@GLIBC_2.14` or `*@GLIBC_2.3?`. A name may also hold an `@` of its own. */
function versionedMatcher(pattern: string): (name: string, version?: string) => boolean {
  const [names = "", versions = ""] = pattern.split(/@@?/);
  const [isWhole, isName, isVersion] = [glob(pattern), symbolMatcher([names || "*"]), glob(versions)];
  return (name, version) => isWhole(name) || (version !== undefined && isVersion(version) && isName(name));
}

/** What a file offers and what it asks for, each by name. */
export function listSymbols(file: ElfFile, patterns: readonly string[]): SymbolListing {
  const { symbols } = file;
  const plain = patterns.filter((pattern) => !pattern.includes("@"));
  const isPlainMatch = plain.length > 0 || patterns.length === 0 ? symbolMatcher(plain) : () => false;
  const versioned = patterns.filter((pattern) => pattern.includes("@")).map(versionedMatcher);
  const matches = (name: string, symbol: number): boolean =>
    isPlainMatch(name) || versioned.some((isMatch) => isMatch(name, file.versionOf(symbol)?.name));
  const all = symbols
    .names()
    .map((name, symbol) => ({ name, symbol }))
    .filter(({ name, symbol }) => name !== "" && symbols.binding(symbol) !== STB.LOCAL && matches(name, symbol))
    .sort((a, b) => compareText(a.name, b.name));
  return {
    exports: all.filter(({ symbol }) => symbols.isExported(symbol)),
    imports: all.filter(({ symbol }) => !symbols.isDefined(symbol)),
    isFiltered: patterns.length > 0,
  };
}

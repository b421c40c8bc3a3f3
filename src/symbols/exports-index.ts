// A file's names as strings, sorted for near-miss searches. Built only once a lookup has failed.

import { groupBy, remembered, unique } from "../base/collections";
import { orElse } from "../base/errors";
import type { ElfFile } from "../elf/file";
import { readFullSymbolTable } from "../elf/sections";
import type { SymbolTable } from "../elf/symbols";
import { identifierOf } from "./demangle";

export class ExportsIndex {
  readonly names: string[];
  #byIdentifier: Map<string | undefined, string[]> | undefined;
  #byLength: Map<number, string[]> | undefined;

  constructor({ symbols }: ElfFile) {
    this.names = unique(symbols.names().filter((_, symbol) => symbols.isExported(symbol)));
  }

  /** The mangled names that are about this identifier. */
  mangled(identifier: string): string[] {
    this.#byIdentifier ??= groupBy(this.names, (name) => identifierOf(name)?.identifier);
    return this.#byIdentifier.get(identifier) ?? [];
  }

  ofLength(length: number): string[] {
    this.#byLength ??= groupBy(this.names, (name) => name.length);
    return this.#byLength.get(length) ?? [];
  }
}

const indexes = new WeakMap<ElfFile, ExportsIndex>();

export function exportsOf(file: ElfFile): ExportsIndex {
  return remembered(indexes, file, () => new ExportsIndex(file));
}

export interface FullSymbols {
  readonly table: SymbolTable;
  /** Its definitions, by name. */
  readonly defined: Map<string, number>;
}

const fullTables = new WeakMap<ElfFile, FullSymbols | null>();

/** What `.symtab` knows, which includes static and hidden definitions. Null for a stripped file. */
export function fullSymbolsOf(file: ElfFile): FullSymbols | null {
  const read = (): FullSymbols | null => {
    const table = readFullSymbolTable(file.source, file.header);
    if (!table) return null;
    const defined = new Map<string, number>();
    for (const [symbol, name] of table.names().entries())
      if (name && table.isDefined(symbol)) defined.set(name, symbol);
    return { table, defined };
  };
  return remembered(fullTables, file, () => orElse(read, null));
}

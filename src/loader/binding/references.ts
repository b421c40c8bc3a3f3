// The lookups that relocating a file asks for. They depend only on the file, so they are worked
// out once and shared by every process that loads it.

import { remembered } from "../../base/collections";
import { InspectError } from "../../base/errors";
import type { ElfFile } from "../../elf/file";
import { EM_MIPS } from "../../elf/header";
import { forEachMipsGotEntry, forEachRelocation } from "../../elf/relocations";
import { gnuHash, type SymbolName, symbolName } from "../../elf/symbol-name";
import { STB, STO_MIPS_PLT, STT } from "../../elf/symbols";
import { exactVersion, type Version } from "../../elf/versions";
import { architectureOf, type RelocationTypes } from "../../system/architectures";

/** A program's PLT entry does not satisfy it. */
export const NEEDS_REAL_DEFINITION = 1;
/** It fetches the first value of the program's copy, so the program itself is passed over. */
export const COPY = 2;
/** Lazy binding may defer it. */
export const CALL = 4;
export const GLOBAL_DATA = 16;
/** With no version it takes the default one, as dlsym does, where a relocation takes the oldest. */
export const WANTS_DEFAULT_VERSION = 32;

export interface Request extends SymbolName {
  readonly version: Version | null;
  readonly flags: number;
}

export function dlsymRequest(name: string, version: string | null, flags = WANTS_DEFAULT_VERSION): Request {
  return { ...symbolName(name), version: version === null ? null : exactVersion(version), flags };
}

export interface Reference extends Request {
  /** Its index in the referring file's symbol table. */
  readonly symbol: number;
  readonly weak: boolean;
}

function flagsOf(type: number, types: RelocationTypes): number {
  const { needRealDefinition } = types;
  return (
    (needRealDefinition === "all" || needRealDefinition.includes(type) ? NEEDS_REAL_DEFINITION : 0) |
    (type === types.copy ? COPY : 0) |
    (type === types.jumpSlot ? CALL : 0) |
    (type === types.globalData ? GLOBAL_DATA : 0)
  );
}

export interface References {
  /** One for each distinct symbol and kind, in the loader's order. */
  readonly list: readonly Reference[];
  /** Their hashes, side by side for the Bloom filters. */
  readonly hashes: Int32Array;
}

function read(file: ElfFile): References {
  if (!file.dynamic.present) return { list: [], hashes: new Int32Array(0) };
  const { name, relocations: types } = architectureOf(file.header);
  if (!types) {
    const reason = `the relocations of ${name} are not modelled; only deps, lookup and symbols work on it`;
    throw new InspectError("unsupported", reason, file.source.name);
  }
  const list: Reference[] = [];
  const { symbols } = file;
  const { strings } = symbols;
  const kindsSeen = new Uint32Array(symbols.count);
  let nameBytes = 0;

  const add = (symbol: number, flags: number): void => {
    if (symbol !== 0 && symbol >= symbols.count) {
      throw symbols.extent.damaged(`a relocation names symbol ${symbol} of ${symbols.count}`);
    }
    if (symbol === 0 || symbols.binding(symbol) === STB.LOCAL || symbols.isHidden(symbol)) return;
    const seen = kindsSeen[symbol] ?? 0;
    if (seen & (1 << flags)) return;
    kindsSeen[symbol] = seen | (1 << flags);
    const start = symbols.nameOffset(symbol);
    nameBytes += strings.end(start) - start;
    strings.requireLittleOverlap(nameBytes);
    const { bytes } = strings;
    const weak = symbols.binding(symbol) === STB.WEAK;
    list.push({ bytes, start, hash: gnuHash(bytes, start), version: file.versionOf(symbol), flags, symbol, weak });
  };

  if (file.header.machine === EM_MIPS) {
    forEachMipsGotEntry(file.dynamic, file.header, (symbol, word) => {
      if (symbol >= symbols.count || symbols.type(symbol) === STT.SECTION) return;
      const value = symbols.value(symbol);
      const hasStub = symbols.isDefined(symbol)
        ? word !== value
        : value !== 0 && !(symbols.other(symbol) & STO_MIPS_PLT);
      add(symbol, symbols.type(symbol) === STT.FUNC && hasStub ? CALL | NEEDS_REAL_DEFINITION : 0);
    });
  }
  let lastType = 0;
  let lastFlags = 0;
  forEachRelocation(file.dynamic, file.header, (symbol, type) => {
    if (type === 0 || type === types.withoutLookup) return;
    if (type !== lastType) lastFlags = flagsOf(type, types);
    lastType = type;
    add(symbol, lastFlags);
  });
  return { list, hashes: new Int32Array(list.map(({ hash }) => hash)) };
}

const known = new WeakMap<ElfFile, References>();

export function referencesOf(file: ElfFile): References {
  return remembered(known, file, () => read(file));
}

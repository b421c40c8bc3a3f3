// A reference is a lookup that relocating a file asks for: a name, perhaps a version, and the kind of
// relocation, which limits what may answer. Many relocations make the same lookup, and it is listed
// once. References depend only on the file, so every process that loads it shares them. See
// elf_machine_type_class in glibc for the kinds.

import { InspectError } from "../../base/errors";
import type { ElfFile } from "../../elf/file";
import { EM_MIPS } from "../../elf/header";
import { NameHashes } from "../../elf/name-hashes";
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
  const { bytes, start, hash } = symbolName(name);
  return { bytes, start, hash, version: version === null ? null : exactVersion(version), flags };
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

export interface RelocationType {
  readonly type: number;
  readonly inPlt: boolean;
}

/**
 * One file's references, numbered in the loader's order: one for each distinct symbol and kind.
 * They are kept as columns of numbers, since a process has tens of thousands and few are ever shown.
 */
export class References {
  readonly hashes: NameHashes;
  /** The types of relocation that the file uses, each once, in order. The leading relative ones are left out. */
  readonly types: RelocationType[] = [];
  private readonly symbols: number[] = [];
  private readonly flags: number[] = [];
  private readonly earlier: number[] = [];
  #copies: Set<number> | undefined;

  constructor(private readonly file: ElfFile) {
    if (file.dynamic.present) this.read();
    this.hashes = new NameHashes(new Int32Array(this.symbols.length));
    if (this.count > 0) this.hashNames();
  }

  get count(): number {
    return this.symbols.length;
  }

  get list(): Reference[] {
    return this.symbols.map((_, index) => this.at(index));
  }

  /** The addresses that its copy relocations fill. */
  get copies(): ReadonlySet<number> {
    this.#copies ??= new Set(this.withFlag(COPY).map((index) => this.file.symbols.value(this.symbolOf(index))));
    return this.#copies;
  }

  at(index: number): Reference {
    const { file } = this;
    const { symbols } = file;
    const symbol = this.symbols[index] as number;
    return {
      bytes: symbols.strings.bytes,
      start: symbols.nameOffset(symbol),
      hash: this.hashes.all[index] as number,
      version: file.versionOf(symbol),
      flags: this.flags[index] as number,
      symbol,
      weak: symbols.binding(symbol) === STB.WEAK,
    };
  }

  symbolOf(index: number): number {
    return this.symbols[index] as number;
  }

  isWeak(index: number): boolean {
    return this.file.symbols.binding(this.symbolOf(index)) === STB.WEAK;
  }

  /** The reference before this one that names the same symbol, or -1. */
  sameSymbolBefore(index: number): number {
    return this.earlier[index] as number;
  }

  /** The numbers of the references of one kind. */
  withFlag(flag: number): number[] {
    const indexes: number[] = [];
    for (let index = 0; index < this.count; index++) if ((this.flags[index] as number) & flag) indexes.push(index);
    return indexes;
  }

  private read(): void {
    const { file } = this;
    const { name, relocations: types } = architectureOf(file.header);
    if (!types) {
      const reason = `the relocations of ${name} are not modelled; only deps, lookup and symbols work on it`;
      throw new InspectError("unsupported", reason, file.source.name);
    }
    const { symbols } = file;
    symbols.readWhole();
    // By symbol, one more than the number of its latest reference.
    const latest = new Int32Array(symbols.count);
    if (file.header.machine === EM_MIPS) {
      forEachMipsGotEntry(file.dynamic, file.header, (symbol, word) => {
        if (symbol >= symbols.count || symbols.type(symbol) === STT.SECTION) return;
        const value = symbols.value(symbol);
        const hasStub = symbols.isDefined(symbol)
          ? word !== value
          : value !== 0 && !(symbols.other(symbol) & STO_MIPS_PLT);
        this.add(symbol, symbols.type(symbol) === STT.FUNC && hasStub ? CALL | NEEDS_REAL_DEFINITION : 0, latest);
      });
    }
    const flagsByKind = new Map<number, number>();
    let lastKind = -1;
    let flags = 0;
    forEachRelocation(file.dynamic, file.header, (symbol, type, inPlt) => {
      if (type === 0) return;
      // Relocations come in long runs of one kind.
      const kind = 2 * type + (inPlt ? 1 : 0);
      if (kind !== lastKind) {
        lastKind = kind;
        if (!flagsByKind.has(kind)) {
          flagsByKind.set(kind, flagsOf(type, types));
          this.types.push({ type, inPlt });
        }
        flags = flagsByKind.get(kind) as number;
      }
      if (type !== types.withoutLookup) this.add(symbol, flags, latest);
    });
  }

  private add(symbol: number, flags: number, latest: Int32Array): void {
    const { symbols } = this.file;
    if (symbol !== 0 && symbol >= symbols.count) {
      throw symbols.extent.damaged(`a relocation names symbol ${symbol} of ${symbols.count}`);
    }
    const before = symbol === 0 ? -1 : (latest[symbol] as number) - 1;
    for (let at = before; at >= 0; at = this.earlier[at] as number) if (this.flags[at] === flags) return;
    // A symbol that no other object can supply needs no lookup.
    if (symbol === 0 || symbols.binding(symbol) === STB.LOCAL || symbols.isHidden(symbol)) return;
    this.flags.push(flags);
    this.earlier.push(before);
    latest[symbol] = this.symbols.push(symbol);
  }

  private hashNames(): void {
    const { file } = this;
    const hashes = this.hashes.all;
    const { symbols } = file;
    const { strings } = symbols;
    const { bytes } = strings;
    let nameBytes = 0;
    for (let index = 0; index < hashes.length; index++) {
      const symbol = this.symbols[index] as number;
      const start = symbols.nameOffset(symbol);
      // Damage in a name or a version shows now, whether or not anything comes to ask for it.
      nameBytes += strings.end(start) - start;
      strings.requireLittleOverlap(nameBytes);
      file.versionOf(symbol);
      hashes[index] = gnuHash(bytes, start);
    }
  }
}

export function referencesOf(file: ElfFile): References {
  return file.derived.get(References);
}

export function relocationTypesOf(file: ElfFile): readonly RelocationType[] {
  return referencesOf(file).types;
}

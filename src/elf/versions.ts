// Symbol versions let one library keep several definitions of a name, so that old programs go on
// getting the old one. A file lists the versions that it defines (DT_VERDEF) and those that it needs of
// each library (DT_VERNEED), and gives each an index. A third table (DT_VERSYM) holds one such index
// for each symbol, with a bit that hides every definition but the default. See "Symbol Versioning" in
// the Linux Standard Base, and _dl_check_map_versions in glibc.

import { LIMITS } from "../base/limits";
import { encodeName } from "../base/names";
import type { Extent, Region } from "./bytes";
import { DT, type Dynamic } from "./dynamic";
import type { StringTable } from "./strings";
import { sysvHash } from "./symbol-name";
import { Table } from "./table";

export const VERSION_HIDDEN = 0x8000;
export const VERSION_INDEX = 0x7fff;
const VER_FLG_BASE = 1;
const VER_FLG_WEAK = 2;

export interface Version {
  readonly name: string;
  /** As stored. The loader compares it as well as the name. */
  readonly hash: number;
  /** For a need, the library that should define it. */
  readonly library: string | null;
  /** A need whose absence is only a warning. */
  readonly weak: boolean;
  /** Refuses a definition that has no version. */
  readonly exact: boolean;
}

const NONE: readonly Version[] = [];

/** The versions that a file needs of one library. */
export class VersionNeed {
  readonly versions: Version[] = [];
  /** Process after process asks about the same provider, so the latest answer is kept. */
  private provider: Versions | null = null;
  private lacking = NONE;

  constructor(readonly library: string) {}

  lackedBy(provider: Versions): readonly Version[] {
    if (provider !== this.provider) this.lacking = provider.lacks(this.versions);
    this.provider = provider;
    return this.lacking;
  }
}

export function sameVersion(a: Version, b: Version): boolean {
  return a.hash === b.hash && a.name === b.name;
}

/** The version that dlvsym asks for. */
export function exactVersion(name: string): Version {
  return { name, hash: sysvHash(encodeName(`${name}\0`), 0), library: null, weak: false, exact: true };
}

export class Versions {
  /** Includes the base definition, which names the file and is no symbol's version. */
  readonly definitions: Version[] = [];
  readonly needs: VersionNeed[] = [];
  /** The versions that symbols can carry. Indexes 0 and 1 have no name. */
  readonly byIndex: (Version | undefined)[] = [];
  readonly present: boolean;
  highestIndex = 1;
  private records = 0;
  private byName: Map<string, Version> | undefined = undefined;

  constructor(dynamic: Dynamic) {
    const needs = dynamic.table(DT.VERNEED, "version needs");
    if (needs) this.readNeeds(needs, dynamic);
    const definitions = dynamic.table(DT.VERDEF, "version definitions");
    if (definitions) this.readDefinitions(definitions, dynamic);
    this.present = this.records > 0;
  }

  /** Those of the versions that it does not define. */
  lacks(versions: readonly Version[]): readonly Version[] {
    for (let at = 0; at < versions.length; at++)
      if (!this.defines(versions[at] as Version)) return versions.filter((version) => !this.defines(version));
    return NONE;
  }

  defines({ name, hash }: Version): boolean {
    return this.byName?.get(name)?.hash === hash;
  }

  // Each record ends with the distance to the next. That is unsigned, so a list cannot loop.
  private readNeeds(extent: Extent, { strings }: Dynamic): void {
    for (let at = 0, step = -1; step !== 0; at += step) {
      const record = this.record(extent, at, 16);
      requireRevision(record, at);
      const need = new VersionNeed(strings.keep(record.u32(4)));
      this.readVersionsNeeded(extent, at + record.u32(8), need, strings);
      this.needs.push(need);
      step = record.u32(12);
    }
  }

  private readVersionsNeeded(
    extent: Extent,
    start: number,
    { library, versions }: VersionNeed,
    strings: StringTable,
  ): void {
    for (let at = start; ; ) {
      const { view, base, length, littleEndian } = extent.from(at, 16);
      for (let from = base, step = 0; from <= base + length - 16; from += step, at += step) {
        if (++this.records > LIMITS.versions) extent.limit(this.records, LIMITS.versions, "versions");
        const index = view.getUint16(from + 6, littleEndian);
        const version = {
          name: strings.keep(view.getUint32(from + 8, littleEndian)),
          hash: view.getUint32(from, littleEndian),
          library,
          weak: (view.getUint16(from + 4, littleEndian) & VER_FLG_WEAK) !== 0,
          exact: (index & VERSION_HIDDEN) !== 0,
        };
        versions.push(version);
        this.assign(index, version);
        step = view.getUint32(from + 12, littleEndian);
        if (step === 0) return;
      }
    }
  }

  private readDefinitions(extent: Extent, { strings }: Dynamic): void {
    this.byName = new Map();
    for (let at = 0; ; ) {
      const region = extent.from(at, 20);
      const { view, base, length, littleEndian } = region;
      for (let from = base, step = 0; from <= base + length - 20; from += step, at += step) {
        if (++this.records > LIMITS.versions) extent.limit(this.records, LIMITS.versions, "versions");
        if (view.getUint16(from, littleEndian) !== 1) requireRevision(extent.from(at, 20), at);
        const toName = view.getUint32(from + 12, littleEndian);
        const isAtHand = from + toName <= base + length - 4;
        const name = strings.keep(
          isAtHand ? view.getUint32(from + toName, littleEndian) : extent.from(at + toName, 4).u32(0),
        );
        const version = {
          name,
          hash: view.getUint32(from + 8, littleEndian),
          library: null,
          weak: false,
          exact: false,
        };
        this.definitions.push(version);
        this.byName.set(name, version);
        if ((view.getUint16(from + 2, littleEndian) & VER_FLG_BASE) === 0)
          this.assign(view.getUint16(from + 4, littleEndian), version);
        step = view.getUint32(from + 16, littleEndian);
        if (step === 0) return;
      }
    }
  }

  private record(extent: Extent, at: number, size: number): Region {
    if (++this.records > LIMITS.versions) extent.limit(this.records, LIMITS.versions, "versions");
    return extent.from(at, size);
  }

  /** To the loader, a version whose hash is zero is no version. */
  private assign(word: number, version: Version): void {
    const index = word & VERSION_INDEX;
    if (index > this.highestIndex) this.highestIndex = index;
    if (version.hash !== 0) this.byIndex[index] = version;
  }
}

/** DT_VERSYM: each symbol's version index, with its hidden bit. */
export class VersionWords extends Table {
  #all: Uint16Array | undefined;

  constructor(
    extent: Extent,
    count: number,
    private readonly littleEndian: boolean,
  ) {
    super(extent, count, 2);
  }

  of(symbol: number): number {
    const at = this.locate(symbol);
    return this.view.getUint16(at, this.littleEndian);
  }

  get all(): Uint16Array {
    this.#all ??= this.whole().words16();
    return this.#all;
  }
}

function requireRevision(record: Region, at: number): void {
  if (record.u16(0) !== 1) throw record.extent.damaged(`unsupported record version ${record.u16(0)}`, at);
}

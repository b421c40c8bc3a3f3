// Symbol versions let one library keep several definitions of a name, so that old programs go on
// getting the old one. A file lists the versions that it defines (DT_VERDEF) and those that it needs of
// each library (DT_VERNEED), and gives each an index. A third table (DT_VERSYM) holds one such index
// for each symbol, with a bit that hides every definition but the default. See "Symbol Versioning" in
// the Linux Standard Base, and _dl_check_map_versions in glibc.

import { LIMITS } from "../base/limits";
import { encodeName } from "../base/names";
import type { Extent, Region } from "./bytes";
import { DT, type Dynamic } from "./dynamic";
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

/** The versions that a file needs of one library. */
export class VersionNeed {
  readonly versions: Version[] = [];
  /** Process after process asks about the same provider, so the latest answer is kept. */
  private provider: Versions | null = null;
  private lacking: readonly Version[] = [];

  constructor(readonly library: string) {}

  lackedBy(provider: Versions): readonly Version[] {
    if (provider !== this.provider) this.lacking = this.versions.filter((version) => !provider.defines(version));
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
  private hashesByName: Map<string, number> | undefined = undefined;

  constructor(dynamic: Dynamic) {
    const needs = dynamic.table(DT.VERNEED, "version needs");
    if (needs) this.readNeeds(needs, dynamic);
    const definitions = dynamic.table(DT.VERDEF, "version definitions");
    if (definitions) this.readDefinitions(definitions, dynamic);
    this.present = this.records > 0;
  }

  defines({ name, hash }: Version): boolean {
    return this.hashesByName?.get(name) === hash;
  }

  private readNeeds(extent: Extent, { strings }: Dynamic): void {
    for (const at of this.recordsOf(extent, 0, 16)) {
      const record = extent.upTo(at, 16);
      requireRevision(record, at);
      const library = strings.keep(record.u32(at + 4));
      const need = new VersionNeed(library);
      const entries = this.recordsOf(extent, at + record.u32(at + 8), 16);
      const { view, littleEndian } = extent.upTo(0, 0);
      for (const from of entries) {
        const index = view.getUint16(from + 6, littleEndian);
        const version = {
          name: strings.keep(view.getUint32(from + 8, littleEndian)),
          hash: view.getUint32(from, littleEndian),
          library,
          weak: (view.getUint16(from + 4, littleEndian) & VER_FLG_WEAK) !== 0,
          exact: (index & VERSION_HIDDEN) !== 0,
        };
        need.versions.push(version);
        this.assign(index, version);
      }
      this.needs.push(need);
    }
  }

  private readDefinitions(extent: Extent, { strings }: Dynamic): void {
    this.hashesByName = new Map();
    for (const at of this.recordsOf(extent, 0, 20)) {
      const entry = extent.upTo(at, 20);
      requireRevision(entry, at);
      const nameAt = at + entry.u32(at + 12);
      const name = strings.keep(extent.upTo(nameAt, 4).u32(nameAt));
      const version = { name, hash: entry.u32(at + 8), library: null, weak: false, exact: false };
      this.definitions.push(version);
      this.hashesByName.set(name, version.hash);
      if ((entry.u16(at + 2) & VER_FLG_BASE) === 0) this.assign(entry.u16(at + 4), version);
    }
  }

  /** To the loader, a version whose hash is zero is no version. */
  private assign(word: number, version: Version): void {
    const index = word & VERSION_INDEX;
    if (index > this.highestIndex) this.highestIndex = index;
    if (version.hash !== 0) this.byIndex[index] = version;
  }

  /** Where each record of a list starts. Each ends with the distance to the next, which is unsigned, so a list cannot loop. */
  private recordsOf(extent: Extent, start: number, size: number): number[] {
    const starts: number[] = [];
    let { view, littleEndian } = extent.upTo(start, size);
    for (let at = start, step = -1; step !== 0; at += step) {
      if (++this.records > LIMITS.versions) extent.limit(this.records, LIMITS.versions, "versions");
      if (at + size > view.byteLength) view = extent.upTo(at, size).view;
      starts.push(at);
      step = view.getUint32(at + size - 4, littleEndian);
    }
    return starts;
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
  if (record.u16(at) !== 1) throw record.extent.damaged(`unsupported record version ${record.u16(at)}`, at);
}

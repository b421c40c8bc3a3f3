// Symbol versions let one library keep several definitions of a name, so that old programs go on
// getting the old one. A file lists the versions that it defines (DT_VERDEF) and those that it needs of
// each library (DT_VERNEED), and gives each an index. A third table (DT_VERSYM) holds one such index
// for each symbol, with a bit that hides every definition but the default. See "Symbol Versioning" in
// the Linux Standard Base, and _dl_check_map_versions in glibc.

import { LIMITS } from "../base/limits";
import { encodeName } from "../base/names";
import type { Extent } from "./bytes";
import { DT, type Dynamic } from "./dynamic";
import { Records } from "./records";
import { sysvHash } from "./symbol-name";
import { Table } from "./table";

export const VERSION_HIDDEN = 0x8000;
export const VERSION_INDEX = 0x7fff;
const VER_FLG_BASE = 1;
const VER_FLG_WEAK = 2;

// The places of the fields in each kind of record, in 32-bit words.
enum Verneed {
  FILE = 1,
  AUX = 2,
  NEXT = 3,
}
enum Vernaux {
  HASH = 0,
  FLAGS_AND_INDEX = 1,
  NAME = 2,
  NEXT = 3,
}
enum Verdef {
  REVISION_AND_FLAGS = 0,
  INDEX_AND_COUNT = 1,
  HASH = 2,
  AUX = 3,
  NEXT = 4,
}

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
  private count = 0;
  private byName: Map<string, Version> | undefined = undefined;

  constructor(dynamic: Dynamic) {
    const needs = dynamic.table(DT.VERNEED, "version needs");
    if (needs) this.readNeeds(new Records(needs), dynamic);
    const definitions = dynamic.table(DT.VERDEF, "version definitions");
    if (definitions) this.readDefinitions(new Records(definitions), dynamic);
    this.present = this.count > 0;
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
  private readNeeds(records: Records, { strings }: Dynamic): void {
    const { firstHalf, secondHalf } = records;
    for (let at = 0, step = -1; step !== 0; at += step) {
      const head = this.locateHead(records, at, 16);
      const library = strings.keep(records.words[head + Verneed.FILE] as number);
      const need = new VersionNeed(library);
      step = records.words[head + Verneed.NEXT] as number;
      for (let from = at + (records.words[head + Verneed.AUX] as number), next = -1; next !== 0; from += next) {
        if (++this.count > LIMITS.versions) records.extent.limit(this.count, LIMITS.versions, "versions");
        const entry = records.locate(from, 16);
        const { words } = records;
        const flagsAndIndex = words[entry + Vernaux.FLAGS_AND_INDEX] as number;
        const index = flagsAndIndex >>> secondHalf;
        const version = {
          name: strings.keep(words[entry + Vernaux.NAME] as number),
          hash: words[entry + Vernaux.HASH] as number,
          library,
          weak: ((flagsAndIndex >>> firstHalf) & VER_FLG_WEAK) !== 0,
          exact: (index & VERSION_HIDDEN) !== 0,
        };
        need.versions.push(version);
        this.assign(index, version);
        next = words[entry + Vernaux.NEXT] as number;
      }
      this.needs.push(need);
    }
  }

  private readDefinitions(records: Records, { strings }: Dynamic): void {
    const { firstHalf, secondHalf } = records;
    this.byName = new Map();
    for (let at = 0, step = -1; step !== 0; at += step) {
      const entry = this.locateHead(records, at, 20);
      const { words } = records;
      const nameAt = records.locate(at + (words[entry + Verdef.AUX] as number), 4);
      const name = strings.keep(records.words[nameAt] as number);
      const version = { name, hash: words[entry + Verdef.HASH] as number, library: null, weak: false, exact: false };
      this.definitions.push(version);
      this.byName.set(name, version);
      const isBase = ((words[entry + Verdef.REVISION_AND_FLAGS] as number) >>> secondHalf) & VER_FLG_BASE;
      if (!isBase) this.assign((words[entry + Verdef.INDEX_AND_COUNT] as number) >>> firstHalf, version);
      step = words[entry + Verdef.NEXT] as number;
    }
  }

  /** For the records that start with the revision of their format. */
  private locateHead(records: Records, at: number, size: number): number {
    if (++this.count > LIMITS.versions) records.extent.limit(this.count, LIMITS.versions, "versions");
    const place = records.locate(at, size);
    const revision = ((records.words[place] as number) >>> records.firstHalf) & 0xffff;
    if (revision !== 1) throw records.extent.damaged(`unsupported record version ${revision}`, at);
    return place;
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

// What one file has for the references of another. See offers.ts for what that is good for.
//
// A large process makes tens of thousands of matches, but they are of few kinds: a global function at the
// wanted version, a weak variable with none, and so on. Where a name has just one entry, the dialect's
// answer depends only on such traits. So it is asked about the first match of each kind, and the rest get
// the same answer. This stands in for calling check_match, in glibc's dl-lookup.c, on each.

import { addNew } from "../../base/collections";
import type { ElfFile } from "../../elf/file";
import type { HashTable } from "../../elf/hash";
import { areSameName } from "../../elf/symbol-name";
import { ENTRY, SHN, STB, STT, STV } from "../../elf/symbols";
import { sameVersion, VERSION_HIDDEN, VERSION_INDEX, type Version } from "../../elf/versions";
import type { Rtld } from "../../system/rtld";
import type { Dialect } from "../dialect";
import type { LoadedObject } from "../model";
import { COPY, type Reference, type References, referencesOf } from "./references";

export interface Offer {
  /** The numbers of the references that it can answer, in order. */
  readonly references: number[];
  /** Its symbol for each; or 0 where the binding would not be plain. */
  readonly symbols: number[];
  /** The numbers of the references that it answers with an IFUNC. */
  readonly ifuncs: number[];
  /** The versions that those references want, each once. Null stands for none. */
  readonly versions: (Version | null)[];
}

export const NO_OFFER: Offer = { references: [], symbols: [], ifuncs: [], versions: [] };

/** A plain binding skips the resolver and `bindingFault`, so this must refuse all that they could change or fail. */
function isPlain(user: ElfFile, reference: Reference, { file, isProgram }: LoadedObject, symbol: number): boolean {
  const { symbols } = file;
  const type = symbols.type(symbol);
  return (
    (reference.flags & COPY) === 0 &&
    user.symbols.visibility(reference.symbol) === STV.DEFAULT &&
    symbols.visibility(symbol) === STV.DEFAULT &&
    symbols.binding(symbol) !== STB.UNIQUE &&
    (reference.version === null || file.versions.present) &&
    !(isProgram && type === STT.IFUNC) &&
    (type === STT.TLS) === (user.symbols.type(reference.symbol) === STT.TLS)
  );
}

/** The kinds of match that one loader has been seen to accept as plain. */
class PlainKinds {
  readonly known = new Set<number>();
}

/** Matching treats all version indexes from this one up alike. See `firstDoubtful` in glibc/match.ts. */
const FIRST_NEWER_VERSION = 3;
const ST_OTHER = 0xff00;

/** Every bit is set, so it stays itself whatever other traits are added. */
const NO_KIND = -1;

/** One file's tables, in the form that the loop over matches reads fastest. */
class Tables {
  readonly names: Uint8Array;
  readonly entries: Int32Array;
  readonly versionWords: Uint16Array;
  /** By index, with no gap up to the highest. */
  readonly versions: (Version | null)[];

  constructor({ symbols, versions, versionWords }: ElfFile) {
    this.names = symbols.strings.bytes;
    this.entries = symbols.words;
    this.versionWords = versionWords?.all ?? new Uint16Array(symbols.count).fill(1);
    this.versions = [null];
    for (let index = 1; index <= versions.highestIndex; index++) this.versions.push(versions.byIndex[index] ?? null);
  }
}

/**
 * What a dialect could tell two pairs of symbols apart by, or NO_KIND for a pair that stands for no other. By bits:
 * 0-7 the definition's `st_info`, 8-11 the reference's type, 12-14 the version index and its hidden bit, 15-16 the
 * version wanted, 17-18 the version offered. A kind adds 19 for a version table, 20 for a program, and from 21 on
 * the reference's flags.
 */
function kindOfSymbols(user: Tables, own: number, provider: Tables, symbol: number): number {
  const { entries } = provider;
  const ownAt = ENTRY.WORDS * own;
  const at = ENTRY.WORDS * symbol;
  const ownTraits = user.entries[ownAt + ENTRY.TRAITS] as number;
  const traits = entries[at + ENTRY.TRAITS] as number;
  const section = traits >>> 16;
  const word = provider.versionWords[symbol] as number;
  const index = word & VERSION_INDEX;
  const isOrdinary =
    symbol !== 0 &&
    section !== SHN.UNDEF &&
    section < SHN.LORESERVE &&
    entries[at + ENTRY.VALUE] !== 0 &&
    ((traits | ownTraits) & ST_OTHER) === 0 &&
    index < provider.versions.length &&
    areSameName(
      user.names,
      user.entries[ownAt + ENTRY.NAME] as number,
      provider.names,
      entries[at + ENTRY.NAME] as number,
    );
  if (!isOrdinary) return NO_KIND;
  const wanted = user.versions[(user.versionWords[own] as number) & VERSION_INDEX] as Version | null;
  const offered = provider.versions[index] as Version | null;
  const ofWanted = wanted === null ? 0 : 1 + Number(wanted.exact);
  const ofOffered = offered === null ? 0 : 1 + Number(wanted !== null && sameVersion(offered, wanted));
  const ofWord = Math.min(index, FIRST_NEWER_VERSION) | ((word & VERSION_HIDDEN) >> 13);
  return (traits & 0xff) | ((ownTraits & 0xf) << 8) | (ofWord << 12) | (ofWanted << 15) | (ofOffered << 17);
}

/** Collects the matches between one pair of files. */
class Matcher {
  private readonly offer: Offer;
  private count = 0;
  private readonly references: References;
  private readonly table: HashTable;
  private readonly userTables: Tables;
  private readonly tables: Tables;
  /** The traits that every match of this pair shares. */
  private readonly ofPair: number;
  /** The indexes of the offer's versions. */
  private readonly versionsListed = new Set<number>();
  private latestVersion = -1;

  constructor(
    private readonly user: ElfFile,
    private readonly provider: LoadedObject,
    private readonly dialect: Dialect,
    private readonly known: Set<number>,
    private readonly candidates: number[],
  ) {
    const { file, isProgram } = provider;
    // Nearly every candidate is a match, so the offer is written over their list.
    this.offer = { references: candidates, symbols: candidates.slice(), ifuncs: [], versions: [] };
    this.references = referencesOf(user);
    this.table = file.hash;
    this.userTables = user.derived.get(Tables);
    this.tables = file.derived.get(Tables);
    this.ofPair = (file.versions.present ? 1 << 19 : 0) | (isProgram ? 1 << 20 : 0);
  }

  matchAll(): Offer {
    const { candidates, offer } = this;
    for (let at = this.addKnown(0); at < candidates.length; at = this.addKnown(at + 1))
      this.ask(candidates[at] as number);
    if (this.count < candidates.length) offer.references.length = offer.symbols.length = this.count;
    return this.count === 0 ? NO_OFFER : offer;
  }

  /** Adds candidates from `from` on while they are of known kinds, and returns the place of the first that is not. */
  private addKnown(from: number): number {
    const { table, known, candidates } = this;
    const hashes = this.references.hashes.all;
    let at = from;
    // Matches come in runs of one kind.
    for (let latest = 0; at < candidates.length; at++) {
      const index = candidates[at] as number;
      const symbol = table.onlyWith(hashes[index] as number);
      const kind = this.kindOf(index, symbol);
      if ((at === from || kind !== latest) && !known.has(kind)) break;
      latest = kind;
      this.add(index, symbol, symbol);
    }
    return at;
  }

  private ask(index: number): void {
    const { user, provider } = this;
    const reference = this.references.at(index);
    const symbol = this.dialect.match(provider, reference);
    if (symbol === 0) return;
    const plain = isPlain(user, reference, provider, symbol);
    const kind = plain ? this.kindOf(index, this.table.onlyWith(reference.hash)) : NO_KIND;
    if (kind !== NO_KIND) this.known.add(kind);
    this.add(index, symbol, plain ? symbol : 0);
  }

  private kindOf(index: number, symbol: number): number {
    const { symbols, flags } = this.references;
    const kind = kindOfSymbols(this.userTables, symbols[index] as number, this.tables, symbol);
    return kind | this.ofPair | ((flags[index] as number) << 21);
  }

  private add(index: number, symbol: number, plainSymbol: number): void {
    const { offer, userTables } = this;
    offer.references[this.count] = index;
    offer.symbols[this.count++] = plainSymbol;
    if (((this.tables.entries[ENTRY.WORDS * symbol + ENTRY.TRAITS] as number) & 0xf) === STT.IFUNC)
      offer.ifuncs.push(index);
    const version = (userTables.versionWords[this.references.symbols[index] as number] as number) & VERSION_INDEX;
    if (version !== this.latestVersion && addNew(this.versionsListed, version))
      offer.versions.push(userTables.versions[version] as Version | null);
    this.latestVersion = version;
  }
}

export function findOffer(user: ElfFile, provider: LoadedObject, dialect: Dialect, rtld: Rtld): Offer {
  const candidates = provider.file.hash.mayHold(referencesOf(user).hashes);
  if (candidates.length === 0) return NO_OFFER;
  return new Matcher(user, provider, dialect, rtld.derived.get(PlainKinds).known, candidates).matchAll();
}

// What one file has for the references of another. See offers.ts for what that is good for.
//
// A large process makes tens of thousands of matches, but they are of few kinds: a global function at the
// wanted version, a weak variable with none, and so on. Where a name has just one entry, the dialect's
// answer depends only on such traits. So it is asked about the first match of each kind, and the rest get
// the same answer. This stands in for calling check_match, in glibc's dl-lookup.c, on each.

import type { ElfFile } from "../../elf/file";
import { areSameName } from "../../elf/symbol-name";
import { HAS_ADDRESS, STB, STT, STV } from "../../elf/symbols";
import { sameVersion, VERSION_HIDDEN, VERSION_INDEX, type Version } from "../../elf/versions";
import type { Rtld } from "../../system/rtld";
import type { Dialect } from "../dialect";
import type { LoadedObject } from "../model";
import { COPY, type Reference, referencesOf } from "./references";

export interface Offer {
  /** The numbers of the references that it can answer, in order. */
  readonly references: number[];
  /** Its symbol for each; or 0 where the binding would not be plain. */
  readonly symbols: number[];
  /** The numbers of the references that it answers with an IFUNC. */
  readonly ifuncs: number[];
  /** The versions that those references want, each once. Null stands for none. */
  readonly versions: (Version | null)[];
  /** Whether the file was the program, whose IFUNCs are not plain. */
  readonly isOfProgram: boolean;
}

const emptyOffer = (isOfProgram: boolean): Offer => ({
  references: [],
  symbols: [],
  ifuncs: [],
  versions: [],
  isOfProgram,
});

export const NO_OFFER = emptyOffer(false);

/** Errs towards "no": the full rules are right for any reference. */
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

/** A lookup tells no version index above this from this one. */
const HIGHEST_TELLING_INDEX = 3;
const ST_OTHER = 0xff00;

/** Holds one pair of files' tables, so that the loop over their matches reads nothing but arrays. */
class Matcher {
  readonly offer: Offer;
  private readonly isVersionListed: boolean[] = [];

  constructor(
    private readonly user: ElfFile,
    private readonly provider: LoadedObject,
    private readonly dialect: Dialect,
  ) {
    this.offer = emptyOffer(provider.isProgram);
  }

  matchAll(candidates: readonly number[], known: Set<number>): void {
    const { user, provider, offer, isVersionListed } = this;
    const { file } = provider;
    const { symbols: users, flags, hashes } = referencesOf(user);
    const { hash } = file;
    const { nameOffsets: userOffsets, traits: userTraits } = user.symbols.columns;
    const { nameOffsets, traits } = file.symbols.columns;
    const [userNames, names] = [user.symbols.strings.bytes, file.symbols.strings.bytes];
    const [userWords, words] = [user.versionWords?.all, file.versionWords?.all];
    const userVersions = user.versions.byIndex;
    const { byIndex, highestIndex, present } = file.versions;
    const ofPair = (present ? 1 : 0) | (provider.isProgram ? 2 : 0);
    for (let at = 0; at < candidates.length; at++) {
      const index = candidates[at] as number;
      const own = users[index] as number;
      const ownTraits = userTraits[own] as number;
      const wantedIndex = userWords ? (userWords[own] as number) & VERSION_INDEX : 1;
      const wanted = wantedIndex < userVersions.length ? userVersions[wantedIndex] : undefined;
      let symbol = hash.onlyWith(hashes.all[index] as number);
      const found = traits[symbol] as number;
      const word = words ? (words[symbol] as number) : 1;
      const offeredIndex = word & VERSION_INDEX;
      let kind = -1;
      if (
        symbol !== 0 &&
        (found & (HAS_ADDRESS | ST_OTHER)) === HAS_ADDRESS &&
        (ownTraits & ST_OTHER) === 0 &&
        offeredIndex <= highestIndex &&
        areSameName(userNames, userOffsets[own] as number, names, nameOffsets[symbol] as number)
      ) {
        const offered = offeredIndex < byIndex.length ? byIndex[offeredIndex] : undefined;
        kind = (found & 0xff) | ((ownTraits & 0xf) << 8) | ((flags[index] as number) << 12) | (ofPair << 18);
        kind |= (Math.min(offeredIndex, HIGHEST_TELLING_INDEX) << 20) | (word & VERSION_HIDDEN ? 1 << 22 : 0);
        kind |= (offered ? 1 << 23 : 0) | (wanted ? (wanted.exact ? 3 : 1) << 24 : 0);
        if (wanted && offered && sameVersion(offered, wanted)) kind |= 1 << 26;
      }
      if (known.has(kind)) offer.symbols.push(symbol);
      else symbol = this.ask(index, kind, known);
      if (symbol === 0) continue;
      offer.references.push(index);
      if (((traits[symbol] as number) & 0xf) === STT.IFUNC) offer.ifuncs.push(index);
      if (isVersionListed[wantedIndex] === true) continue;
      isVersionListed[wantedIndex] = true;
      offer.versions.push(wanted ?? null);
    }
  }

  /** Asks the dialect about one reference. `kind` is negative for a match that stands for no other. */
  private ask(index: number, kind: number, known: Set<number>): number {
    const { user, provider } = this;
    const reference = referencesOf(user).at(index);
    const symbol = this.dialect.match(provider, reference);
    if (symbol === 0) return 0;
    const plain = isPlain(user, reference, provider, symbol);
    if (plain && kind >= 0) known.add(kind);
    this.offer.symbols.push(plain ? symbol : 0);
    return symbol;
  }
}

export function findOffer(user: ElfFile, provider: LoadedObject, dialect: Dialect, rtld: Rtld): Offer {
  const candidates = provider.file.hash.mayHold(referencesOf(user).hashes);
  if (candidates.length === 0) return NO_OFFER;
  const matcher = new Matcher(user, provider, dialect);
  matcher.matchAll(candidates, rtld.derived.get(PlainKinds).known);
  return matcher.offer.references.length === 0 ? NO_OFFER : matcher.offer;
}

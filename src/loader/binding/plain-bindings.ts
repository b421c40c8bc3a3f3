// Nearly every reference is plain: it binds to the first object in its scope that has the symbol, and
// nothing else happens. Which symbols one file has for another is the same in every process, so it is
// worked out once for each pair of files. That is what makes a check of a thousand programs quick.

import { remembered } from "../../base/collections";
import type { ElfFile } from "../../elf/file";
import { STB, STT, STV } from "../../elf/symbols";
import type { Dialect } from "../dialect";
import type { LoadedObject } from "../model";
import { COPY, type Reference, referencesOf } from "./references";

/** Past this, the pairs would take more memory than they save time. */
export const MOST_OBJECTS = 255;

export interface PlainBindings {
  /** For each reference, one more than its provider's place in the scope; or 0 if no object has the symbol. */
  readonly providers: Uint8Array;
  /** Its symbol in that provider; or 0 if the reference is not plain, and needs the full rules. */
  readonly symbols: Int32Array;
}

/** Errs towards "no": the full rules are right for any reference. */
function isPlain(user: ElfFile, reference: Reference, provider: ElfFile, symbol: number, isProgram: boolean): boolean {
  const { symbols } = provider;
  return (
    (reference.flags & COPY) === 0 &&
    user.symbols.visibility(reference.symbol) === STV.DEFAULT &&
    symbols.visibility(symbol) === STV.DEFAULT &&
    symbols.binding(symbol) !== STB.UNIQUE &&
    (reference.version === null || provider.versions.present) &&
    !(isProgram && symbols.type(symbol) === STT.IFUNC)
  );
}

/** Pairs of a reference's place and the provider's symbol for it. */
function findOffers(user: ElfFile, provider: LoadedObject, dialect: Dialect): number[] {
  const { list, hashes } = referencesOf(user);
  const { file, isProgram } = provider;
  const offers: number[] = [];
  for (const index of file.hash.bloom.admitted(hashes)) {
    const reference = list[index] as Reference;
    const symbol = dialect.match(provider, reference);
    if (symbol !== 0) offers.push(index, isPlain(user, reference, file, symbol, isProgram) ? symbol : 0);
  }
  return offers;
}

type OffersByProvider = WeakMap<ElfFile, number[]>;

/** By loader first, since its rules decide what matches. */
const known = new WeakMap<object, WeakMap<ElfFile, OffersByProvider>>();

export function findPlainBindings(
  user: LoadedObject,
  scope: readonly LoadedObject[],
  dialect: Dialect,
  rtld: object,
): PlainBindings {
  const count = referencesOf(user.file).list.length;
  const providers = new Uint8Array(count);
  const symbols = new Int32Array(count);
  const byUser = remembered(known, rtld, () => new WeakMap<ElfFile, OffersByProvider>());
  const byProvider = remembered(byUser, user.file, (): OffersByProvider => new WeakMap());
  for (let place = 0; place < scope.length; place++) {
    const provider = scope[place] as LoadedObject;
    let offers = byProvider.get(provider.file);
    if (!offers) {
      offers = findOffers(user.file, provider, dialect);
      if (!provider.isProgram) byProvider.set(provider.file, offers);
    }
    for (let at = 0; at < offers.length; at += 2) {
      const index = offers[at] as number;
      if (providers[index] !== 0) continue;
      providers[index] = place + 1;
      symbols[index] = offers[at + 1] as number;
    }
  }
  return { providers, symbols };
}

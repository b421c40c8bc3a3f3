// A file's own index of its symbols. A name's hash picks a bucket, which starts a chain of the symbols to
// compare. The GNU table puts a filter in front, which is in bloom.ts. The loader trusts the table, so a symbol
// that it does not lead to does not exist, whatever the symbol table holds. See "Hash Table" in the System V
// gABI, and _dl_setup_hash and do_lookup_x in glibc.

import { LIMITS } from "../base/limits";
import { ADMITS_ALL, ADMITS_NONE, type BloomFilter, bloomOf } from "./bloom";
import type { Extent } from "./bytes";
import { DT, type Dynamic } from "./dynamic";
import { EM_MIPS, type Header } from "./header";
import type { Candidates, NameHashes } from "./name-hashes";
import { Records } from "./records";
import { type SymbolName, sysvHash } from "./symbol-name";

const EM_S390 = 22;
const EM_ALPHA = 0x9026;
/** With this many names for each symbol, it is quicker to look for the symbols among the names. */
const NAMES_PER_SYMBOL = 2;
/** Fewer than this are all tried sooner than their index is made. */
const FEWEST_NAMES_INDEXED = 400;

export interface HashTable {
  readonly bloom: BloomFilter;
  /** How many symbols the table implies, or null when it cannot tell. */
  readonly symbolCount: number | null;
  /** The first symbol that may have this name, or 0. */
  first(name: SymbolName): number;
  /** The one after `symbol`, or 0. */
  next(name: SymbolName, symbol: number): number;
  /** Lists those of many names that the table may hold. */
  mayHold(names: NameHashes, into: Candidates): void;
  /** Every symbol in the table, in the order in which dladdr visits them. */
  symbols(): Iterable<number>;
}

const NO_TABLE: HashTable = {
  bloom: ADMITS_NONE,
  symbolCount: null,
  first: () => 0,
  next: () => 0,
  mayHold: (_names, into) => into.begin(0),
  symbols: () => [],
};

/** Each chain slot holds a symbol's hash, with the low bit set on the last slot of a bucket. */
class GnuHash implements HashTable {
  readonly bloom: BloomFilter;
  readonly symbolCount: number | null;
  private readonly firstSymbol: number;
  private readonly bucketsAt: number;
  private readonly bucketCount: number;
  private readonly buckets: Uint32Array;
  private readonly chains: Int32Array;

  constructor(
    private readonly extent: Extent,
    header: Header,
  ) {
    const head = extent.read(0, 16);
    this.bucketCount = head.u32(0);
    this.firstSymbol = head.u32(4);
    this.bloom = bloomOf(extent, head, header);
    this.bucketsAt = 16 + this.bloom.bytes;
    this.buckets = extent.read(this.bucketsAt, this.bucketCount * 4).words32();
    this.chains = this.readChains();
    this.symbolCount = this.chains.length > 0 ? this.firstSymbol + this.chains.length : null;
  }

  /** Where the table ends, which is where MIPS keeps its translation. */
  get end(): number {
    return this.bucketsAt + 4 * (this.bucketCount + this.chains.length);
  }

  first(name: SymbolName): number {
    const symbol = this.buckets[(name.hash >>> 0) % this.bucketCount] ?? 0;
    return symbol === 0 ? 0 : this.scan(name.hash, symbol);
  }

  next(name: SymbolName, symbol: number): number {
    return (this.chains[symbol - this.firstSymbol] ?? 1) & 1 ? 0 : this.scan(name.hash, symbol + 1);
  }

  mayHold(names: NameHashes, into: Candidates): void {
    const { chains } = this;
    const hashes = names.all;
    into.begin(hashes.length);
    const isNarrowed =
      hashes.length >= FEWEST_NAMES_INDEXED &&
      NAMES_PER_SYMBOL * chains.length < hashes.length &&
      names.placesOf(chains, into);
    if (!isNarrowed || into.count > 0) this.keepHeld(hashes, into, isNarrowed);
  }

  *symbols(): Iterable<number> {
    for (let symbol of this.buckets) {
      if (symbol === 0) continue;
      this.requireInChains(symbol);
      do yield symbol;
      while (((this.chains[symbol++ - this.firstSymbol] ?? 1) & 1) === 0);
    }
  }

  /**
   * Tries all the hashes, or with `isNarrowed` those that are already listed. This is `admits` and `first` for each,
   * written out as one loop because it runs millions of times.
   */
  private keepHeld(hashes: Int32Array, into: Candidates, isNarrowed: boolean): void {
    const { buckets, bucketCount, chains, firstSymbol } = this;
    const { words, halfMask, wordShift, wordMask, secondShift } = this.bloom;
    const { pairs } = into;
    const end = bucketCount === 0 ? 0 : isNarrowed ? into.count : hashes.length;
    let held = 0;
    for (let index = 0; index < end; index++) {
      const at = isNarrowed ? (pairs[2 * index] as number) : index;
      const hash = hashes[at] as number;
      const word = ((hash >>> wordShift) & wordMask) << halfMask;
      const second = (hash >>> secondShift) | 0;
      const firstBit = (words[word + ((hash >> 5) & halfMask)] as number) >> hash;
      if ((firstBit & ((words[word + ((second >> 5) & halfMask)] as number) >> second) & 1) === 0) continue;
      // With every part marked unsigned, V8 divides integers. Otherwise it takes the remainder of two doubles.
      const start = buckets[((hash >>> 0) % (bucketCount >>> 0)) >>> 0] as number;
      if (start === 0) continue;
      if (start < firstSymbol) this.requireInChains(start);
      let count = 0;
      let symbol = 0;
      // The last slot ends a chain, so this stays within them.
      for (let slot = start - firstSymbol, stored = 0; (stored & 1) === 0; slot++) {
        stored = chains[slot] as number;
        if ((stored ^ hash) >> 1 === 0) symbol = ++count === 1 ? slot + firstSymbol : 0;
      }
      if (count === 0) continue;
      pairs[2 * held] = at;
      pairs[2 * held++ + 1] = symbol;
    }
    into.count = held;
  }

  private requireInChains(symbol: number): void {
    if (symbol < this.firstSymbol) throw this.extent.damaged("a bucket starts before the chains", this.bucketsAt);
  }

  private scan(hash: number, from: number): number {
    const { chains, firstSymbol } = this;
    if (from < firstSymbol) this.requireInChains(from);
    for (let slot = from - firstSymbol; ; slot++) {
      const stored = (chains[slot] ?? 1) | 0;
      if ((stored ^ hash) >> 1 === 0) return slot + firstSymbol;
      if (stored & 1) return 0;
    }
  }

  /** Nothing records the number of slots: it shows only where the last bucket's chain ends. */
  private readChains(): Int32Array {
    const { extent, buckets, firstSymbol } = this;
    let last = 0;
    for (let at = 0; at < buckets.length; at++) if ((buckets[at] as number) > last) last = buckets[at] as number;
    if (last === 0) return new Int32Array(0);
    this.requireInChains(last);
    const chainsAt = this.bucketsAt + 4 * buckets.length;
    const lastChainAt = chainsAt + 4 * (last - firstSymbol);
    const lastChain = new Records(extent);
    let length = 1;
    for (; ; length++) {
      const at = lastChain.locate(lastChainAt + 4 * length - 4, 4);
      if ((lastChain.words[at] as number) & 1) break;
      extent.limit(length, LIMITS.hashChain, "symbols in one chain");
    }
    const slots = last - firstSymbol + length;
    extent.limit(slots, LIMITS.symbols, "symbols");
    const chains = extent.read(chainsAt, 4 * slots).signedWords32();
    // A run longer than the limit must cross a multiple of it, so only those places need a look.
    for (let probe = LIMITS.hashChain; probe < slots; probe += LIMITS.hashChain) {
      let from = probe;
      let to = probe;
      while (from > 0 && ((chains[from - 1] ?? 1) & 1) === 0) from--;
      while (((chains[to] ?? 1) & 1) === 0) to++;
      extent.limit(to - from + 1, LIMITS.hashChain, "symbols in one chain");
    }
    return chains;
  }
}

/** MIPS orders symbols by GOT slot, so its GNU table ends with a map from chain slots to symbols. */
function mipsXhash(extent: Extent, header: Header): HashTable {
  const gnu = new GnuHash(extent, header);
  const firstSlot = extent.read(4, 4).u32(0);
  const count = gnu.symbolCount ?? firstSlot;
  const translation = extent.read(gnu.end, 4 * (count - firstSlot)).words32();
  const slotOf = new Map(Array.from(translation, (symbol, index) => [symbol, firstSlot + index]));
  if (slotOf.size < translation.length || translation.some((symbol) => symbol >= count)) {
    throw extent.damaged("its translation is not a reordering of the symbols", gnu.end);
  }
  const translate = (slot: number): number => (slot === 0 ? 0 : (translation[slot - firstSlot] ?? 0));
  return {
    bloom: gnu.bloom,
    symbolCount: gnu.symbolCount,
    first: (name) => translate(gnu.first(name)),
    next: (name, symbol) => translate(gnu.next(name, slotOf.get(symbol) ?? 0)),
    mayHold(names, into) {
      gnu.mayHold(names, into);
      for (let at = 1; at < 2 * into.count; at += 2) into.pairs[at] = translate(into.pairs[at] as number);
    },
    symbols: () => Array.from(gnu.symbols(), translate),
  };
}

class SysvHash implements HashTable {
  readonly bloom = ADMITS_ALL;
  readonly symbolCount: number;
  private readonly buckets: Uint32Array;
  private readonly chains: Uint32Array;

  constructor(extent: Extent, header: Header) {
    const wide = header.is64 && (header.machine === EM_S390 || header.machine === EM_ALPHA);
    const read = (index: number, count: number): Uint32Array => {
      if (!wide) return extent.read(4 * index, 4 * count).words32();
      const region = extent.read(8 * index, 8 * count);
      return Uint32Array.from({ length: count }, (_, at) => Math.min(region.u64(8 * at), 0xffffffff));
    };
    const [bucketCount = 0, symbolCount = 0] = read(0, 2);
    this.symbolCount = symbolCount;
    this.buckets = read(2, bucketCount);
    this.chains = read(2 + bucketCount, symbolCount);
    this.requireEndingChains(extent);
  }

  first(name: SymbolName): number {
    return this.buckets[sysvHash(name.bytes, name.start) % this.buckets.length] ?? 0;
  }

  next(_name: SymbolName, symbol: number): number {
    return this.chains[symbol] ?? 0;
  }

  mayHold({ all }: NameHashes, into: Candidates): void {
    into.begin(all.length);
    for (let place = 0; place < all.length; place++) into.add(place);
  }

  symbols(): Iterable<number> {
    return this.chains.keys();
  }

  private requireEndingChains(extent: Extent): void {
    let visited = 0;
    for (const head of this.buckets) {
      for (let symbol = head, length = 1; symbol !== 0; symbol = this.chains[symbol] ?? 0, length++) {
        if (symbol >= this.symbolCount) throw extent.damaged(`a chain names symbol ${symbol} of ${this.symbolCount}`);
        if (++visited > this.symbolCount) throw extent.damaged("its chains loop or overlap");
        extent.limit(length, LIMITS.hashChain, "symbols in one chain");
      }
    }
  }
}

/** The GNU table when there is one: the loader never falls back from it to the older table. */
export function readHashTable(dynamic: Dynamic, header: Header): HashTable {
  const isMips = header.machine === EM_MIPS;
  const gnu = dynamic.table(isMips ? DT.MIPS_XHASH : DT.GNU_HASH, "GNU hash table");
  if (gnu) return isMips ? mipsXhash(gnu, header) : new GnuHash(gnu, header);
  const sysv = dynamic.table(DT.HASH, "hash table");
  return sysv ? new SysvHash(sysv, header) : NO_TABLE;
}

// A lookup visits many objects, and nearly all of them lack the name. So a GNU hash table starts with a Bloom
// filter: each of the file's names sets two bits, picked by its hash, and a name that does not find both of
// its bits set is turned away without touching a chain. See the start of do_lookup_x in glibc's dl-lookup.c.

import type { Extent, Region } from "./bytes";
import { DT, type Dynamic } from "./dynamic";
import { EM_MIPS, type Header } from "./header";

/** Kept as 32-bit words whatever the class, so that testing a bit needs no BigInt. */
export class BloomFilter {
  readonly wordMask: number;
  readonly wordShift: number;
  readonly halfMask: number;

  constructor(
    readonly words: Int32Array,
    readonly secondShift: number,
    is64: boolean,
  ) {
    this.halfMask = is64 ? 1 : 0;
    this.wordShift = is64 ? 6 : 5;
    this.wordMask = (words.length >> this.halfMask) - 1;
  }

  get bytes(): number {
    return this.words.byteLength;
  }

  admits(hash: number): boolean {
    const { words, halfMask } = this;
    const word = ((hash >>> this.wordShift) & this.wordMask) << halfMask;
    if ((((words[word + ((hash >> 5) & halfMask)] ?? 0) >> hash) & 1) === 0) return false;
    const second = (hash >>> this.secondShift) | 0;
    return (((words[word + ((second >> 5) & halfMask)] ?? 0) >> second) & 1) !== 0;
  }
}

export const ADMITS_ALL = new BloomFilter(Int32Array.of(-1), 0, false);
export const ADMITS_NONE = new BloomFilter(Int32Array.of(0), 0, false);

export function bloomOf(table: Extent, head: Region, { is64, littleEndian }: Header): BloomFilter {
  const count = head.u32(8);
  if (count === 0 || (count & (count - 1)) !== 0) {
    throw table.damaged(`its Bloom filter has ${count} words, not a power of two`, 8);
  }
  const words = table.read(16, count * (is64 ? 8 : 4)).signedWords32();
  const lowHalfFirst = is64 && !littleEndian ? words.map((_, index) => words[index ^ 1] ?? 0) : words;
  return new BloomFilter(lowHalfFirst, head.u32(12), is64);
}

/** The filter without the rest of its table, which is enough to pass over most files that lack a name. */
export function readBloomFilter(dynamic: Dynamic, header: Header): BloomFilter {
  const gnu = dynamic.table(header.machine === EM_MIPS ? DT.MIPS_XHASH : DT.GNU_HASH, "GNU hash table");
  return gnu ? bloomOf(gnu, gnu.read(0, 16), header) : ADMITS_ALL;
}

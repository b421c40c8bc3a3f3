// The dynamic section and the lists of versions state no length: the loader walks them from record to record
// until one says that it is the last. This reads such a list as it is walked. Every file has them, and a run
// is over before V8 has optimised much, so the records are given as an array of words, which is quick to read
// even then. See "Dynamic Section" in the System V gABI.

import type { Extent } from "./bytes";

const NO_WORDS = new Uint32Array(0);
/** Enough for most lists. */
export const USUAL_LIST_BYTES = 768;
/** Words in another byte order are copied, so a list that jumps about must not take many at each jump. */
const MOST_BYTES = 4096;

export class Records {
  /** The part of the list that is at hand, in this machine's byte order. */
  words: Uint32Array = NO_WORDS;
  /** A word of two 16-bit fields is shifted by these, to bring down the first or the second. */
  readonly firstHalf: number;
  readonly secondHalf: number;
  private start = 0;
  private end = 0;

  constructor(readonly extent: Extent) {
    this.firstHalf = extent.encoding.littleEndian ? 0 : 16;
    this.secondHalf = 16 - this.firstHalf;
  }

  /** Where the record at this offset starts in `words`, which this may replace. */
  locate(at: number, size: number): number {
    const within = at - this.start;
    if (within >= 0 && at + size <= this.end && within % 4 === 0) return within >> 2;
    this.words = this.extent.readOn(at, size, USUAL_LIST_BYTES, MOST_BYTES).words32();
    this.start = at;
    this.end = at + 4 * this.words.length;
    return 0;
  }
}

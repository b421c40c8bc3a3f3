// The GNU hashes of many names that are looked up together, such as all that one file refers to.
//
// The loader takes each name to each object's hash table. But a large library has thousands of
// references, and a program a handful of exports, so there it is quicker to go the other way: a GNU
// table stores the hash of each of its symbols, and those few can be looked for among the many.
// The table uses a hash's lowest bit for itself, so that bit is not compared. See hash.ts.

export class NameHashes {
  /** By bucket, one more than the first place in it; and by place, one more than the next. */
  private index: { buckets: Int32Array; chains: Int32Array } | undefined = undefined;

  constructor(readonly all: Int32Array) {}

  /** The places of the names that have one of these hashes, in order. Null if there are more than `most` to compare. */
  placesOf(stored: Int32Array, most: number): number[] | null {
    this.index ??= indexOf(this.all);
    const { all } = this;
    const { buckets, chains } = this.index;
    const places: number[] = [];
    let compared = 0;
    for (let slot = 0; slot < stored.length; slot++) {
      const key = (stored[slot] as number) >>> 1;
      for (let next = buckets[key & (buckets.length - 1)] as number; next !== 0; next = chains[next - 1] as number) {
        if (++compared > most) return null;
        if ((all[next - 1] as number) >>> 1 === key) places.push(next - 1);
      }
    }
    return places.length > 1 ? places.sort((a, b) => a - b).filter((place, at) => place !== places[at - 1]) : places;
  }
}

function indexOf(all: Int32Array): { buckets: Int32Array; chains: Int32Array } {
  const buckets = new Int32Array(2 ** (32 - Math.clz32(all.length)));
  const chains = new Int32Array(all.length);
  for (let place = 0; place < all.length; place++) {
    const bucket = ((all[place] as number) >>> 1) & (buckets.length - 1);
    chains[place] = buckets[bucket] as number;
    buckets[bucket] = place + 1;
  }
  return { buckets, chains };
}

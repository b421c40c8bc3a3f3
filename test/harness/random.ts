/** A small seeded generator, so that a seed names one case for good, whatever a library's next release does. */
export class Random {
  private state: number;

  constructor(seed: number) {
    this.state = Math.imul(seed + 1, 0x9e3779b1);
  }

  /** From 0 up to, but not including, `limit`. */
  below(limit: number) {
    this.state = (this.state + 0x9e3779b9) | 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return Math.floor((((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32) * limit);
  }

  chance(probability: number) {
    return this.below(1000) < probability * 1000;
  }

  pick<T>(items: readonly T[]) {
    return items[this.below(items.length)];
  }

  /** Each item with the given probability, in a random order. */
  some<T>(items: readonly T[], probability: number) {
    return items
      .filter(() => this.chance(probability))
      .map((item) => ({ item, key: this.below(1 << 30) }))
      .sort((a, b) => a.key - b.key)
      .map(({ item }) => item);
  }

  several<T>(least: number, most: number, make: () => T) {
    return Array.from({ length: least + this.below(most - least + 1) }, make);
  }
}

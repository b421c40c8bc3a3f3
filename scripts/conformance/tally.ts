// Counts the facts on which the real loader and the product were compared, and those on which they differ.

import { differences } from "../../test/harness/trace";

const SHOWN_PER_CASE = 5;

export class Tally {
  private cases = 0;
  private facts = 0;
  private different = 0;

  constructor(
    private readonly title: string,
    private readonly caseName: string,
    private readonly factName: string,
  ) {}

  add(label: string, real: Iterable<string>, ours: Iterable<string>) {
    const found = differences(real, ours);
    this.cases++;
    this.facts += new Set(real).size;
    this.different += found.length;
    for (const line of found.slice(0, SHOWN_PER_CASE)) console.log(`  ${label}: ${line}`);
  }

  /** Prints the counts, and says whether the two sides agreed. A comparison of nothing proves nothing. */
  report() {
    console.log(
      `${this.title}: ${this.cases} ${this.caseName}, ${this.facts} ${this.factName}, ${this.different} differences`,
    );
    return this.cases > 0 && this.different === 0;
  }
}

/** Facts are compared as sets, so an order must be written into them. */
export const numbered = (items: string[]) => items.map((item, index) => `${index} ${item}`);

// Runs one random comparison over a range of seeds: SEEDS of them, from FIRST_SEED on.

import type { Comparison } from "../../test/harness/random-layouts";
import { numbered, Tally } from "./tally";

const FIRST_SEED = Number(process.env.FIRST_SEED ?? 0);
const SEEDS = Number(process.env.SEEDS ?? 30);

export function compareSeeds(title: string, compare: (seed: number) => Comparison[]) {
  const tally = new Tally(title, "cases", "results");
  let [cases, loaded] = [0, 0];
  for (let seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
    for (const each of compare(seed)) {
      // After the first difference the two processes are no longer alike.
      const end = each.real.findIndex((line, index) => line !== each.ours[index]) + 1 || undefined;
      tally.add(`seed ${seed}`, numbered(each.real.slice(0, end)), numbered(each.ours.slice(0, end)));
      cases++;
      if (each.loaded) loaded++;
    }
  }
  const isEnough = loaded * 4 > cases;
  if (!isEnough) console.log(`${title}: only ${loaded} of ${cases} cases loaded, which shows too little`);
  return tally.report() && isEnough;
}

// The runs that would take the most memory, if it were not bounded.

import { copyFileSync } from "node:fs";
import { manySymbols } from "../../test/harness/large";
import { type Bench, heading, ours, row } from "./measure";

const MOST_CHECK_MEGABYTES = 200;

export function memory(bench: Bench): void {
  const { w } = bench;
  heading("Work", "Peak memory");
  const peak = bench.peakMegabytes(ours("check", "/usr/bin"));
  row("`check /usr/bin`", bench.bounded(peak, MOST_CHECK_MEGABYTES, `${peak} MB`));

  const old = manySymbols(w, 1_000_000);
  copyFileSync(w.path(old), w.place(`new/${old}`));
  // Node aborts if the heap outgrows its limit, and the benchmark with it.
  const diff = ours("diff", old, `./new/${old}`).toSpliced(1, 0, "--max-old-space-size=256");
  row("`diff` on 1,000,000 symbols, with a heap of at most 256 MB", `${bench.peakMegabytes(diff)} MB`);
}

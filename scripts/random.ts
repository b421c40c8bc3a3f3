// Long runs of the random comparisons: npm run random -- layouts|processes [FIRST_SEED] [COUNT] [gcc|musl-gcc]
// With KEEP=1, each case's folder is kept and its path printed.

import { compareLayout, prepareLayouts } from "../test/harness/random-layouts";
import { compareProcesses, prepareProcesses } from "../test/harness/random-processes";

const [kind = "processes", first = "0", count = "100", compiler = "gcc"] = process.argv.slice(2);
const parts = (kind === "layouts" ? prepareLayouts : prepareProcesses)(compiler);
const totals = { cases: 0, loaded: 0, different: 0 };

for (let seed = Number(first); seed < Number(first) + Number(count); seed++) {
  for (const { real, ours, loaded } of (kind === "layouts" ? compareLayout : compareProcesses)(seed, parts)) {
    totals.cases++;
    if (loaded) totals.loaded++;
    const at = real.findIndex((line, index) => line !== ours[index]);
    if (at < 0 && real.length === ours.length) continue;
    totals.different++;
    const history = real.slice(0, at).filter((line) => /^(open|close)/.test(line));
    console.log([`seed ${seed}:`, ...history, `loader: ${real[at]}`, `model:  ${ours[at]}`].join("\n  "));
  }
}
parts.remove();
console.log(`${kind} with ${compiler}: ${totals.cases} cases, ${totals.loaded} loaded, ${totals.different} different`);
process.exitCode = totals.different > 0 ? 1 : 0;

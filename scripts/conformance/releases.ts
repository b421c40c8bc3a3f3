// Random layouts, processes and static TLS under the real loaders of other glibc releases.
// SEEDS sets how many of each, and RELEASES which releases, with commas between.

import { compareLayout, prepareLayouts } from "../../test/harness/random-layouts";
import { compareProcesses, prepareProcesses } from "../../test/harness/random-processes";
import { glibc, RELEASES } from "./glibc-releases";
import { compareSeeds } from "./seeds";
import { compareTlsOn } from "./static-tls";

function compareRelease(release: string) {
  const { compiler, libcFolder } = glibc(release);
  const layouts = prepareLayouts(compiler);
  const processes = prepareProcesses(compiler);
  const results = [
    compareSeeds(`glibc ${release}, layouts`, (seed) => compareLayout(seed, layouts, libcFolder)),
    compareSeeds(`glibc ${release}, processes`, (seed) => compareProcesses(seed, processes, libcFolder)),
    compareTlsOn(`glibc ${release}`, { compiler, libcFolder, descriptors: "-mtls-dialect=gnu2" }),
  ];
  layouts.remove();
  processes.remove();
  return results.every(Boolean);
}

export const run = () => (process.env.RELEASES?.split(",") ?? RELEASES).map(compareRelease).every(Boolean);

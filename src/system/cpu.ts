// The CPU, as far as it steers the search. A library can be installed in several builds, under
// glibc-hwcaps/LEVEL or in older subfolders named after features, and the loader takes the best that the
// CPU can run. `ld.so --help` lists what the real loader sees; see dl-hwcaps.c in glibc.

import { InspectError } from "../base/errors";
import { orErrno } from "../files/errno";
import { readFirstBytes } from "../files/file-source";
import type { Architecture } from "./architectures";

export interface Cpu {
  /** glibc-hwcaps levels, best first. */
  readonly levels: readonly string[];
  /** Legacy capability names, highest first. */
  readonly capabilities: readonly string[];
  readonly platform: string | null;
  readonly source: "this machine" | "baseline" | "given";
}

export interface CpuOptions {
  readonly hwcaps?: readonly string[];
  readonly platform?: string;
}

const HASWELL = "avx2 fma bmi1 bmi2 abm movbe popcnt";

/** The words of the first processor's entry. Reading them all is slow on a machine with many cores. */
function readCpuWords(): Set<string> {
  const bytes = orErrno(() => readFirstBytes("/proc/cpuinfo", 4096));
  return new Set(typeof bytes === "string" ? [] : bytes.toString("latin1").split(/[\s,]+/));
}

function levelsUpTo(architecture: Architecture, isReached: (level: string) => boolean): string[] {
  const all = Object.keys(architecture.levels);
  return all.slice(0, all.findLastIndex(isReached) + 1).reverse();
}

function thisMachine(architecture: Architecture): Cpu {
  const words = readCpuWords();
  const has = (list: string): boolean => list.split(" ").every((word) => words.has(word));
  const { baseline, levels } = architecture;
  const required = Object.values(levels);
  let { platform } = baseline;
  // glibc derives these two from the features of Intel's processors only.
  if ("avx512_1" in architecture.capabilities && words.has("GenuineIntel")) {
    if (has("avx512cd avx512bw avx512dq avx512vl") && !has("avx512er")) words.add("avx512_1");
    if (has("avx512cd avx512er avx512pf")) platform = "xeon_phi";
    else if (has(HASWELL)) platform = "haswell";
  }
  const names = Object.keys(levels);
  return {
    // POWER processors are known by their name, and have no list of features.
    levels: levelsUpTo(
      architecture,
      (level) => words.has(level.toUpperCase()) || required.slice(0, names.indexOf(level) + 1).every(has),
    ),
    capabilities: Object.keys(architecture.capabilities).filter(
      (name) => words.has(name) || baseline.capabilities.includes(name),
    ),
    platform,
    source: "this machine",
  };
}

/** A level implies those below it, as on any real CPU. */
function given(architecture: Architecture, names: readonly string[]): Pick<Cpu, "levels" | "capabilities"> {
  const capabilities = Object.keys(architecture.capabilities);
  const valid = ["baseline", ...Object.keys(architecture.levels), ...capabilities];
  const unknown = names.find((name) => !valid.includes(name));
  if (unknown !== undefined) {
    throw new InspectError(
      "usage",
      `--hwcaps: ${architecture.name} has no "${unknown}"; choose from ${valid.join(", ")}`,
    );
  }
  return {
    levels: levelsUpTo(architecture, (level) => names.includes(level)),
    capabilities: capabilities.filter(
      (name) => names.includes(name) || architecture.baseline.capabilities.includes(name),
    ),
  };
}

export function describeCpu(architecture: Architecture, isNative: boolean, { hwcaps, platform }: CpuOptions): Cpu {
  let cpu: Cpu = isNative ? thisMachine(architecture) : { levels: [], ...architecture.baseline, source: "baseline" };
  if (hwcaps) cpu = { ...cpu, ...given(architecture, hwcaps), source: "given" };
  return platform === undefined ? cpu : { ...cpu, platform: platform || null, source: "given" };
}

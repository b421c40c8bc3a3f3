// Whole-process times as ratios: npm run bench [-- speed|growth]
// Each pair runs in turn, in an empty environment with its output discarded, and the medians are compared.

import { spawnSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { orElse } from "../src/base/errors";
import { System } from "../src/system/system";
import { longChain, manyFiles, manySymbols, tangle } from "../test/harness/large";
import { lacks, pathOf } from "../test/harness/tools";
import { LAUNCHER, Workspace } from "../test/harness/workspace";

const w = new Workspace();
const ours = (...words: string[]) => [process.execPath, LAUNCHER, ...words];
const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];

function milliseconds([program, ...words]: string[]) {
  const start = performance.now();
  const { status } = spawnSync(program, words, { cwd: w.dir, env: {}, stdio: "ignore" });
  if (words[0] === LAUNCHER && status !== 0 && status !== 1)
    throw new Error(`no answer from: ${words.slice(1, 4).join(" ")}`);
  return performance.now() - start;
}

function peakMegabytes(command: string[]) {
  spawnSync("/usr/bin/time", ["-q", "-f", "%M", "-o", "peak", ...command], { cwd: w.dir, env: {}, stdio: "ignore" });
  return Math.round(Number(w.read("peak").toString()) / 1024);
}

function pair(first: string[], second: string[], runs: number) {
  // The first round only fills the page cache.
  const rounds = Array.from({ length: runs + 1 }, () => [milliseconds(first), milliseconds(second)]).slice(1);
  return [median(rounds.map(([time]) => time)), median(rounds.map(([, time]) => time))];
}

function speed() {
  const system = new System();
  const programs = readdirSync("/usr/bin")
    .map((name) => `/usr/bin/${name}`)
    .filter((path) =>
      orElse(() => system.files.require(system.locate(path)).elf.interpreter === system.ownRtld.path, false),
    );
  const empty = [process.execPath, w.write("empty.cjs", "")];
  const llvm = "/usr/lib/x86_64-linux-gnu/libLLVM-15.so.1";
  const ldd = ["/usr/bin/ldd", "-r"];
  const cases = [
    ["libm.so.6 cos", ours("libm.so.6", "cos"), "an empty Node script", empty, 60, 1.5],
    ["one lookup in libLLVM", ours(llvm, "LLVMContextCreate"), "an empty Node script", empty, 60, 1.7, llvm],
    [
      "bindings gdb --json",
      ours("bindings", "/usr/bin/gdb", "--json"),
      "LD_DEBUG=bindings ldd -r",
      ["/usr/bin/env", "LD_DEBUG=bindings", ...ldd, "/usr/bin/gdb"],
      20,
      0.6,
      "/usr/bin/gdb",
    ],
    [
      `deps, ${programs.length} programs`,
      ours("deps", ...programs),
      "libtree -p -vv",
      [pathOf("libtree"), "-p", "-vv", ...programs],
      10,
      3,
      "libtree",
    ],
    ["check /usr/bin", ours("check", "/usr/bin"), "ldd -r", [...ldd, ...programs], 3, 0.05],
  ] as const;
  for (const [work, command, against, baseline, runs, target, needs] of cases) {
    if (needs && !existsSync(pathOf(needs) ?? "")) {
      console.log(`${work}: skipped, for want of ${needs}`);
      continue;
    }
    const [time, base] = pair(command, [...baseline], runs);
    console.log(
      `${work}: ${(time / base).toFixed(3)} times ${against} (target ${target}; ${time.toFixed(0)} ms and ${base.toFixed(0)} ms), ${peakMegabytes(command)} MB`,
    );
  }
}

function growth() {
  const cases = [
    ["files", 10_000, manyFiles, (input) => ours("check", input)],
    ["symbols", 1_000_000, manySymbols, (input) => ours("bindings", input, "--json")],
    ["libraries in a chain", 2000, longChain, (input) => ours("check", input)],
    ["libraries in diamonds and cycles", 2000, tangle, (input) => ours("deps", input)],
  ] as const;
  for (const [what, count, make, command] of cases) {
    const [large, small] = [command(make(w, count)), command(make(w, count / 10))];
    const [time, base] = pair(large, small, 3);
    const [peak, basePeak] = [peakMegabytes(large), peakMegabytes(small)];
    console.log(
      `${large[2]}, ${count} ${what} against a tenth: ${(time / base).toFixed(1)} times the time (${time.toFixed(0)} ms), ${(peak / basePeak).toFixed(1)} times the memory (${peak} MB)`,
    );
  }
}

if (lacks("/usr/bin/time", "gcc"))
  throw new Error("the benchmark needs GNU time and gcc; see scripts/install-tools.sh");
if (process.argv[2] !== "growth") speed();
if (process.argv[2] !== "speed") growth();
w.remove();

// Inputs far larger than usual, for the benchmark's growth figures and the tests of scale.

import { runpath, type Workspace } from "./workspace";

const numbered = (index: number) => `lib${String(index).padStart(6, "0")}.so`;

/** Compiling thousands of libraries would take minutes, so one is compiled and copies of it are renamed. */
function manyLibraries(w: Workspace, folder: string, count: number, needsOf: (index: number) => number[]) {
  const slots = needsOf(0).map((_, slot) => `libNEED_${slot}.so`);
  const stubs = slots.map((name) => w.lib(`stubs/${name}`, "", "-nostdlib"));
  const source = "int next_______(void) __attribute__((weak)); int own________(void) { return next_______(); }";
  const template = w
    .read(w.lib("stubs/libSONAME.so", source, `${stubs.join(" ")} ${runpath("$ORIGIN")} -s`))
    .toString("latin1");
  for (let index = 0; index < count; index++) {
    const needs = needsOf(index);
    const renamed = template
      .replace("libSONAME.so", numbered(index))
      .replace(/libNEED_(\d).so/g, (_, slot) => numbered(needs[slot]));
    w.write(`${folder}/${numbered(index)}`, Buffer.from(renamed, "latin1"));
  }
  return `./${folder}/${numbered(0)}`;
}

export function manyFiles(w: Workspace, count: number) {
  manyLibraries(w, `files${count}`, count, () => []);
  return `files${count}`;
}

export function longChain(w: Workspace, count: number) {
  return manyLibraries(w, `chain${count}`, count, (index) => [Math.min(index + 1, count - 1)]);
}

/** Each library needs the next two, which makes diamonds, and an earlier one, which makes cycles. */
export function tangle(w: Workspace, count: number) {
  return manyLibraries(w, `tangle${count}`, count, (index) => [(index + 1) % count, (index + 2) % count, index >> 1]);
}

/** Each symbol is a pointer to the next, so there are as many relocations. */
export function manySymbols(w: Workspace, count: number) {
  const lines = Array.from(
    { length: count },
    (_, index) => `.globl s${index}\ns${index}: .quad s${(index + 1) % count}`,
  );
  w.tool(
    "gcc",
    ["-shared", "-s", "-Wl,-z,noexecstack", "-x", "assembler", "-", "-o", `symbols${count}.so`],
    `.data\n${lines.join("\n")}\n`,
  );
  return `./symbols${count}.so`;
}

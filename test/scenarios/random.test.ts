import { expect, test } from "vitest";
import { compareLayout, prepareLayouts } from "../harness/random-layouts";
import { compareProcesses, prepareProcesses } from "../harness/random-processes";
import { lacks } from "../harness/tools";

for (const compiler of ["gcc", "musl-gcc"]) {
  for (const [name, prepare, compare, seeds] of [
    ["layouts", prepareLayouts, compareLayout, 30],
    ["processes", prepareProcesses, compareProcesses, 15],
  ] as const) {
    test.skipIf(lacks("gcc", compiler))(`random ${name} built by ${compiler} agree with the real loader`, () => {
      const parts = prepare(compiler);
      const cases = Array.from({ length: seeds }, (_, seed) =>
        compare(seed, parts).map((each) => ({ seed, ...each })),
      ).flat();
      parts.remove();
      for (const { seed, real, ours } of cases) expect(ours, `seed ${seed}`).toEqual(real);
      expect(cases.filter(({ loaded }) => loaded).length).toBeGreaterThan(Math.max(seeds, cases.length / 3));
    });
  }
}

import { expect, test } from "vitest";
import { compareLayout, prepareLayouts } from "../harness/random-layouts";
import { compareProcesses, prepareProcesses } from "../harness/random-processes";
import { lacks } from "../harness/tools";

for (const compiler of ["gcc", "musl-gcc"]) {
  for (const [name, prepare, compare, seeds, onceDifferent] of [
    ["layouts", prepareLayouts, compareLayout, 25, [406, 468, 555]],
    ["processes", prepareProcesses, compareProcesses, 13, [1691, 2023]],
  ] as const) {
    test.skipIf(lacks("gcc", compiler))(`random ${name} built by ${compiler} agree with the real loader`, () => {
      const parts = prepare(compiler);
      const cases = [...Array(seeds).keys(), ...onceDifferent].flatMap((seed) =>
        compare(seed, parts).map((each) => ({ seed, ...each })),
      );
      parts.remove();
      for (const { seed, real, ours } of cases) expect(ours, `seed ${seed}`).toEqual(real);
      expect(cases.filter(({ loaded }) => loaded).length).toBeGreaterThan(Math.max(seeds, cases.length / 3));
    });
  }
}

import { expect, test } from "vitest";
import { fuzzOnce, prepareFuzzing } from "../harness/fuzz";
import { lacks } from "../harness/tools";

test.skipIf(lacks("gcc"))("damaged files give an answer, or an error that names the file and the place", async () => {
  const prepared = prepareFuzzing();
  const outcomes = [];
  for (let seed = 0; seed < 400; seed++) outcomes.push(...(await fuzzOnce(seed, prepared)));
  prepared.w.remove();
  expect(outcomes.filter(({ fault }) => fault)).toEqual([]);
  for (const wanted of [0, 1, 2]) expect(outcomes.filter(({ status }) => status === wanted).length).toBeGreaterThan(50);
});

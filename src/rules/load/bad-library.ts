import type { Rule } from "../rule";
import { failuresAs } from "./failures";

export const badLibrary: Rule = function* (examination) {
  yield* failuresAs(
    "bad-library",
    "bad-library",
    examination,
    ({ library, reference }) => `${library} ${reference?.symbol}`,
  );
  // A call of the scenario that the loader refuses must not pass unseen either.
  yield* failuresAs("bad-library", "not-loaded", examination, ({ cause }) => cause);
  yield* failuresAs("bad-library", "not-open", examination, ({ cause }) => cause);
};

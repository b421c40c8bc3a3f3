import type { Rule } from "../examination";
import { failuresAs } from "../load-errors";

export const missingLibrary: Rule = (examination) =>
  failuresAs("missing-library", "missing-library", examination, ({ library = "" }) => library);

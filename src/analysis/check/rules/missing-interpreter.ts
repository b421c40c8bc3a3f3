import type { Rule } from "../examination";
import { failuresAs } from "../load-errors";

export const missingInterpreter: Rule = (examination) =>
  failuresAs("missing-interpreter", "missing-interpreter", examination, ({ library = "" }) => library);

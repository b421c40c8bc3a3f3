import type { Rule } from "../rule";
import { failuresAs } from "./failures";

export const missingInterpreter: Rule = (examination) =>
  failuresAs("missing-interpreter", "missing-interpreter", examination, ({ library = "" }) => library);

import type { Rule } from "../rule";
import { failuresAs } from "./failures";

export const missingLibrary: Rule = (examination) =>
  failuresAs("missing-library", "missing-library", examination, ({ library = "" }) => library);

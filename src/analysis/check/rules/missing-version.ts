import type { Rule } from "../examination";
import { failuresAs } from "../load-errors";

export const missingVersion: Rule = (examination) =>
  failuresAs("missing-version", "missing-version", examination, ({ library, version }) => `${library} ${version}`);

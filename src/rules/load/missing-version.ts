import type { Rule } from "../rule";
import { failuresAs } from "./failures";

export const missingVersion: Rule = (examination) =>
  failuresAs("missing-version", "missing-version", examination, ({ library, version }) => `${library} ${version}`);

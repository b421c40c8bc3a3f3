import type { Rule } from "../rule";
import { failuresOfKind } from "./failures";

export const badLibrary: Rule = {
  name: "bad-library",
  severity: "error",
  stage: "load",
  summary: "The loader cannot use a file, or a file that is named like a library is none.",
  consequence: "The process does not load, or crashes.",
  fix: "Rebuild or replace the file.",
  // A call of the scenario that the loader refuses must not pass unseen either.
  inProcess: (examination) => failuresOfKind(examination, "bad-library", "not-loaded", "not-open"),
};

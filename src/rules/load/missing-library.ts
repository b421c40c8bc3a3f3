import type { Rule } from "../rule";
import { failuresOfKind } from "./failures";

export const missingLibrary: Rule = {
  name: "missing-library",
  severity: "error",
  stage: "load",
  summary: "The search for a needed library finds no file.",
  consequence: "The process does not load.",
  fix: "Install the library, or add a run path that leads to it.",
  inProcess: (examination) => failuresOfKind(examination, "missing-library"),
};

import type { Rule } from "../rule";
import { failuresOfKind } from "./failures";

export const missingInterpreter: Rule = {
  name: "missing-interpreter",
  severity: "error",
  stage: "load",
  summary: "The loader that the program names is not there.",
  consequence: 'Running the program says "No such file or directory".',
  fix: "Build for this system, or name the right one with --root.",
  inProcess: (examination) => failuresOfKind(examination, "missing-interpreter"),
};

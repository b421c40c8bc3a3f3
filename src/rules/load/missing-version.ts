import type { Rule } from "../rule";
import { failuresOfKind } from "./failures";

export const missingVersion: Rule = {
  name: "missing-version",
  severity: "error",
  stage: "load",
  summary: "The library that is found lacks a symbol version that is needed.",
  consequence: "The process does not load.",
  fix: "Ship a newer library, or build against the older one.",
  inProcess: (examination) => failuresOfKind(examination, "missing-version"),
};

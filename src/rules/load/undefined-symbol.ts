import type { Rule } from "../rule";
import { failuresOfKind } from "./failures";

export const undefinedSymbol: Rule = {
  name: "undefined-symbol",
  severity: "error",
  stage: "load",
  summary: "A strong reference has no definition.",
  consequence: "Loading fails, or the first call ends the process.",
  fix: "Link the library that defines it, or name the host with --program.",
  inProcess: (examination) => failuresOfKind(examination, "undefined-symbol"),
};

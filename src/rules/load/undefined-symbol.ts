import type { Rule } from "../rule";
import { failuresAs } from "./failures";

export const undefinedSymbol: Rule = (examination) =>
  failuresAs("undefined-symbol", "undefined-symbol", examination, ({ reference }) => `${reference?.symbol}`);

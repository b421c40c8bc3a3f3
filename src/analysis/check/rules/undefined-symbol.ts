import type { Rule } from "../examination";
import { failuresAs } from "../load-errors";

export const undefinedSymbol: Rule = (examination) =>
  failuresAs("undefined-symbol", "undefined-symbol", examination, ({ reference }) => `${reference?.symbol}`);

// A wrapper sees only the names that it exports, and libc offers most jobs under several.

import { groupBy } from "../../base/collections";
import { listed } from "../../base/phrases";
import { type Sibling, shortNames } from "../../scenario/hooks";
import { familyOf } from "../../symbols/twins";
import { observation, type Rule } from "../rule";

function fixFor({ symbol, kinship }: Sibling): string {
  if (kinship === "substitute") return `The source may just as well say ${symbol}. If those calls matter, hook it too.`;
  const { reasons } = familyOf(symbol);
  const origin = reasons.length > 0 ? ` The name comes from ${listed(reasons)}.` : "";
  if (kinship === "twin") return `Hook ${symbol} too.${origin}`;
  return `If those calls matter, hook ${symbol} too: it can do the same job.${origin}`;
}

export const siblingCall: Rule = {
  name: "sibling-call",
  severity: "warning",
  stage: "preload",
  summary: "A caller uses a twin or successor of a hooked function, which the wrapper lacks.",
  consequence: "Those calls are missed.",
  fix: "Hook that function too.",
  *inWrapper({ hooks }) {
    const all = hooks.flatMap(({ symbol, siblings }) => siblings.map((sibling) => ({ hook: symbol, ...sibling })));
    for (const [symbol, group] of groupBy(all, (sibling) => sibling.symbol)) {
      const certain = group.filter(({ kinship }) => kinship !== "substitute");
      const isGuess = certain.length === 0;
      const told = isGuess ? group : certain;
      const [first] = told;
      if (!first) continue;
      const hooked = listed(told.map(({ hook }) => hook).sort((a, b) => a.length - b.length));
      const callers = listed(shortNames(first.callers));
      yield observation({
        symbol,
        library: first.callers[0]?.path,
        severity: isGuess ? "note" : "warning",
        cause: isGuess
          ? `a guess: calls to ${hooked} may have been compiled as ${symbol}, which is not hooked and is called by ${callers}`
          : `it hooks ${hooked}, but not ${symbol}, which is called by ${callers}`,
        hint: fixFor(first),
      });
    }
  },
};

// A wrapper sees only the names that it exports, and libc offers most jobs under several.

import { groupBy } from "../../base/collections";
import { listed } from "../../base/phrases";
import { type Sibling, shortNames } from "../../scenario/hooks";
import { familyOf } from "../../symbols/twins";
import { observation, type Rule } from "../rule";

function fixFor({ symbol, kinship }: Sibling): string {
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
      const [first] = group;
      if (!first) continue;
      const hooked = listed(group.map(({ hook }) => hook).sort((a, b) => a.length - b.length));
      yield observation({
        symbol,
        library: first.callers[0]?.path,
        cause: `it hooks ${hooked}, but not ${symbol}, which is called by ${listed(shortNames(first.callers))}`,
        hint: fixFor(first),
      });
    }
  },
};

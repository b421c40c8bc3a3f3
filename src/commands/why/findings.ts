// A verdict's problems in the shape of `check`'s findings, one for each cause.

import { groupBy } from "../../base/collections";
import type { Problem } from "../../diagnosis/problem";
import { explanationOf, type Finding, findingOf } from "../../rules/finding";
import type { Complaint } from "./complaints";

/** A failure of the load, or of what followed it, which then has a `rule` of its own. */
export type WhyProblem = Problem & { readonly rule?: "missing-export" | "sanitizer-order" };

function ruleOf({ kind, rule }: WhyProblem, complaint: Complaint): string {
  if (complaint.kind === "ignored-preload") return "preload-ignored";
  if (rule) return rule;
  return kind === "not-loaded" || kind === "not-open" ? "bad-library" : kind;
}

export function findingsOf(
  complaint: Complaint,
  problems: readonly WhyProblem[],
): (Finding & { otherHints: string[] })[] {
  return Array.from(groupBy(problems, ({ key }) => key).values(), (group) => {
    const [first] = group as [WhyProblem];
    const { file, symbol, library, otherHints } = first;
    const fault = { rule: ruleOf(first, complaint), file, symbol, library, detail: null };
    const symbols = group.flatMap((each) => each.symbol ?? []);
    return { ...findingOf(fault, "error", explanationOf(first)), symbols, otherHints };
  });
}

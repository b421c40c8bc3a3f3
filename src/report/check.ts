import { compareText, groupBy } from "../base/collections";
import { counted } from "../base/phrases";
import type { CheckReport } from "../commands/check";
import { COMMON_FAMILIES } from "../policy/version-numbers";
import { RULES } from "../rules";
import type { Findings } from "../rules/collector";
import { findingLines, findingsJson, ignoreNotes, severityCounts } from "./findings";
import { errorRecord, type Fields } from "./json";
import { table } from "./table";
import { bad, dim, good, type Lines, noteLines, paragraph, type ShowName } from "./text";

const MOST_FAMILIES = 12;

function highestVersions({ highest }: CheckReport): [family: string, name: string][] {
  const rank = (family: string): number => COMMON_FAMILIES.toReversed().indexOf(family);
  return [...highest.values()]
    .sort((a, b) => rank(b.family) - rank(a.family) || compareText(a.family, b.family))
    .map(({ family, name }) => [family, name]);
}

export function verdictOf({ checked }: CheckReport, { findings, ignored }: Findings): string {
  return `${counted(checked, "file")} checked: ${severityCounts(findings)}${ignored.length > 0 ? ` (${ignored.length} ignored)` : ""}`;
}

export function* checkLines(report: CheckReport, sifted: Findings, fails: boolean, show: ShowName): Lines {
  yield [fails ? bad("FAIL") : good("PASS"), `  ${verdictOf(report, sifted)}`];
  yield* findingLines(sifted.findings, show);
  const byRule = groupBy(sifted.findings, ({ rule }): string => rule);
  const rows = RULES.flatMap(({ name: rule, severity }) => {
    const group = byRule.get(rule);
    return group ? [[rule, severity, group.length, new Set(group.map(({ file }) => file)).size]] : [];
  });
  if (rows.length > 0) yield* ["", ...table(["Rule", "Severity", "Findings", "Files"], rows), ""];
  const versions = highestVersions(report).map(([, name]) => name);
  const more = versions.length > MOST_FAMILIES ? `, and ${versions.length - MOST_FAMILIES} more in --json` : "";
  if (versions.length > 0) yield* paragraph([dim("Needs up to: ")], versions.slice(0, MOST_FAMILIES).join(", ") + more);
  const skipped = [...report.skipped].map(([kind, count]) => `${count} ${kind}`);
  if (skipped.length > 0) yield* paragraph([dim("Skipped:     ")], skipped.join(", "));
  yield* noteLines([...report.notes, ...ignoreNotes(sifted)]);
}

export function checkJson(report: CheckReport, sifted: Findings): Fields {
  const { checked, skipped, notes, errors } = report;
  const summary = {
    checked,
    skipped: Object.fromEntries(skipped),
    highestVersions: Object.fromEntries(highestVersions(report)),
  };
  return { ...findingsJson(sifted), summary, notes, error: errors[0] && errorRecord(errors[0]) };
}

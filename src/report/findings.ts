import { compareText, groupBy, unique } from "../base/collections";
import { counted } from "../base/phrases";
import type { Findings } from "../rules/collector";
import { type Finding, messageOf, SEVERITIES, type Severity } from "../rules/finding";
import { showIn } from "./common";
import { type Fields, mapped } from "./json";
import { bad, dim, type Lines, paragraph, type ShowName, type Span, strong, warning } from "./text";

const MOST_PER_RULE = 10;
const STYLES: Record<Severity, (text: string) => Span> = { error: bad, warning, note: dim };

export function severityCounts(findings: readonly Finding[]): string {
  const groups = groupBy(findings, ({ severity }) => severity);
  const parts = SEVERITIES.filter((each) => groups.has(each)).map((each) =>
    counted(groups.get(each)?.length ?? 0, each),
  );
  return parts.join(", ") || "no findings";
}

export function* findingLines(findings: readonly Finding[], show: ShowName): Lines {
  for (const [file, ofFile] of groupBy(findings, (finding) => finding.file)) {
    yield* ["", [strong(file)]];
    for (const [rule, group] of groupBy(ofFile, (finding) => finding.rule)) {
      for (const [index, { severity, cause, symbol, loaderMessage, hint }] of group.slice(0, MOST_PER_RULE).entries()) {
        yield ["  ", STYLES[severity](`${severity} `), rule];
        yield* paragraph(["    "], `${showIn(cause, symbol, show)}.`);
        if (loaderMessage) yield ["    ", dim(`loader: ${loaderMessage}`)];
        if (hint && hint !== group[index - 1]?.hint) yield* paragraph(["    fix: "], hint);
      }
      if (group.length > MOST_PER_RULE)
        yield [dim(`  and ${group.length - MOST_PER_RULE} more of ${rule}; --json lists them`)];
    }
  }
}

export function ignoreNotes({ ignores }: Findings): string[] {
  return ignores.unused.map(({ text, source }) => `${source}: "${text}" matches nothing, and can be removed.`);
}

export function findingsJson({ findings, ignored, ignores }: Findings): Fields {
  return {
    findings: mapped(findings, (finding) => {
      const { rule, severity, file, symbol, library, hint, loaderMessage } = finding;
      return { rule, severity, file, symbol, library, message: messageOf(finding), hint, loaderMessage };
    }),
    ignored: ignored.length,
    unusedIgnores: ignores.unused.map(({ text, source }) => ({ entry: text, source })),
  };
}

/** It lists the findings that are already ignored too, so that it can replace the old file. */
export function ignoreFileLines({ findings, ignored, unlisted, ignores }: Findings): string[] {
  const entries = unique(
    [...findings, ...ignored, ...unlisted]
      .filter(({ detail }) => detail !== "unlisted")
      .map((fault) => ignores.entryFor(fault)),
  ).sort(compareText);
  return [
    "# Findings that dlsym-inspect accepts. Use it with --ignore-file.",
    "# Each line is RULE or RULE:GLOB.",
    ...entries,
  ];
}

// Findings that the user has accepted. An entry is RULE, or RULE:GLOB; docs/rules.md gives the format.

import { groupBy } from "../base/collections";
import { InspectError } from "../base/errors";
import { glob, isLiteral, type Matcher, quoteGlob } from "../base/glob";
import { baseName, withoutDot } from "../base/names";
import { closestTo } from "../symbols/near-names";
import { type Finding, isRuleName, RULES, type RuleName } from "./catalogue";

export interface IgnoreEntry {
  readonly rule: RuleName;
  readonly text: string;
  /** Where it was written, such as `known.txt:3`. */
  readonly source: string;
  readonly pattern: string | null;
}

export function parseIgnoreEntry(text: string, source: string): IgnoreEntry {
  const [, written = "", pattern] = /^([^:]*)(?::(.*))?$/s.exec(text) ?? [];
  const rule = written.trim();
  if (!isRuleName(rule)) {
    const [close] = rule.length < 40 ? closestTo(rule, Object.keys(RULES)) : [];
    const advice = close
      ? `did you mean ${close}?`
      : "write RULE or RULE:GLOB, with a rule's name as the findings show it";
    throw new InspectError("usage", `unknown rule "${rule.slice(0, 60)}"; ${advice}`, source);
  }
  if (pattern?.trim() === "")
    throw new InspectError("usage", `nothing follows "${rule}:"; drop the colon to ignore the whole rule`, source);
  return { rule, text, source, pattern: pattern?.trim() ?? null };
}

/** A line cannot hold a control character, begin a comment, or end in a space, so `?` stands for each of those. */
function quoted(text: string): string {
  return quoteGlob(text).replace(/[\p{Cc}\p{Cs}\u2028\u2029]|(?<=\s)#|^\s|\s$/gu, "?");
}

/** The file goes by its base name, so that the entry holds in any checkout and build folder. */
export function entryFor({ rule, file, symbol, library }: Finding): string {
  const subject = symbol ?? (library === null ? null : baseName(library));
  return `${rule}:${quoted(subject === null ? baseName(file) : `${baseName(file)}:${subject}`)}`;
}

function namesOf({ file, symbol, library }: Finding): string[] {
  const files = [file, withoutDot(file), baseName(file)];
  const subjects = [symbol, library, library && baseName(library)].filter((subject) => subject !== null);
  return [...files, ...subjects, ...files.flatMap((each) => subjects.map((subject) => `${each}:${subject}`))];
}

export interface Sifted {
  readonly findings: Finding[];
  readonly ignored: Finding[];
  readonly unusedEntries: IgnoreEntry[];
}

export function applyIgnores(all: readonly Finding[], entries: readonly IgnoreEntry[]): Sifted {
  // A generated file has an entry for each finding, so plain entries are looked up and not tried in turn.
  const isPlain = ({ pattern }: IgnoreEntry): boolean => pattern !== null && isLiteral(pattern);
  const plain = groupBy(entries.filter(isPlain), ({ rule, pattern }) => `${rule}:${pattern}`);
  const patterns = entries
    .filter((entry) => !isPlain(entry))
    .map((entry): [IgnoreEntry, Matcher] => [entry, glob(entry.pattern ?? "*")]);
  const used = new Set<IgnoreEntry>();
  const groups = groupBy(all, (finding) => {
    const names = entries.length > 0 ? namesOf(finding) : [];
    const matching = [
      ...names.flatMap((name) => plain.get(`${finding.rule}:${name}`) ?? []),
      ...patterns.filter(([{ rule }, matches]) => rule === finding.rule && names.some(matches)).map(([entry]) => entry),
    ];
    for (const entry of matching) used.add(entry);
    return matching.length > 0;
  });
  return {
    findings: groups.get(false) ?? [],
    ignored: groups.get(true) ?? [],
    unusedEntries: entries.filter((entry) => !used.has(entry)),
  };
}

// Faults that the user has accepted. An entry is RULE, or RULE:GLOB; docs/rules.md gives the format.
//
// An entry matches in one of two ways. Any entry matches when its glob fits one of the fault's names:
// its file, symbol or library. An entry that we wrote matches when it is the very text that we would
// write again. That text can say more than those names do, and so it accepts one fault and no later one.

import { posix } from "node:path";
import { remembered } from "../base/collections";
import { InspectError } from "../base/errors";
import { glob, type Matcher, quoteGlob } from "../base/glob";
import { baseName, withoutDot } from "../base/names";
import { closestTo } from "../symbols/near-names";

/** What tells one finding from another. */
export interface Fault {
  readonly rule: string;
  readonly file: string;
  readonly symbol: string | null;
  readonly library: string | null;
  /** Such as the version that is missing, or the element of a run path. */
  readonly detail: string | null;
}

export interface IgnoreEntry {
  readonly rule: string;
  readonly text: string;
  /** Where it was written, such as `known.txt:3`. */
  readonly source: string;
  readonly pattern: string | null;
}

export function parseIgnoreEntry(text: string, source: string, ruleNames: readonly string[]): IgnoreEntry {
  const [, written = "", pattern] = /^([^:]*)(?::(.*))?$/s.exec(text) ?? [];
  const rule = written.trim();
  if (!ruleNames.includes(rule)) {
    const [close] = rule.length < 40 ? closestTo(rule, ruleNames) : [];
    const advice = close
      ? `did you mean ${close}?`
      : "write RULE or RULE:GLOB, with a rule's name as the findings show it";
    throw new InspectError("usage", `unknown rule "${rule.slice(0, 60)}"; ${advice}`, source);
  }
  if (pattern?.trim() === "")
    throw new InspectError("usage", `nothing follows "${rule}:"; drop the colon to ignore the whole rule`, source);
  return { rule, text, source, pattern: pattern?.trim() ?? null };
}

function quoted(text: string): string {
  // What a line cannot hold as it is: control characters, bytes that are not UTF-8, a comment, or a space at its ends.
  // V8 takes a millisecond to read this pattern, so that waits until it is needed.
  const unwritable = /[\p{Cc}\p{Cf}\p{Cs}\u2028\u2029]|(?<=\s)#|^\s|\s$/gu;
  return quoteGlob(text).replace(unwritable, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
}

/** The one text that a glob matches, or null if it has a wildcard. */
function literalOf(pattern: string): string | null {
  return /[*?[]/.test(pattern.replace(/\\./gsu, "")) ? null : pattern.replace(/\\(.)/gsu, "$1");
}

export class IgnoreList {
  /** A generated file has an entry for each fault, so entries without wildcards are looked up and not tried in turn. */
  private readonly literals = new Map<string, IgnoreEntry[]>();
  private readonly written = new Map<string, IgnoreEntry[]>();
  private readonly globs = new Map<string, [IgnoreEntry, Matcher][]>();
  private readonly used = new Set<IgnoreEntry>();

  /** Paths under `cwd` are written relative to it, so that an entry holds in any checkout. */
  constructor(
    private readonly entries: readonly IgnoreEntry[] = [],
    private readonly cwd = "/",
  ) {
    const add = <T>(index: Map<string, T[]>, key: string, item: T): number =>
      remembered(index, key, (): T[] => []).push(item);
    for (const entry of entries) {
      const { rule, pattern } = entry;
      const literal = pattern === null ? null : literalOf(pattern);
      if (pattern === null || literal === null) add(this.globs, rule, [entry, glob(pattern ?? "*")]);
      else {
        for (const text of new Set([literal, pattern])) add(this.literals, `${rule}:${text}`, entry);
        add(this.written, `${rule}:${pattern.replace(/^\.\/(?=[^:]*\/)/, "")}`, entry);
      }
    }
  }

  get unused(): IgnoreEntry[] {
    return this.entries.filter((entry) => !this.used.has(entry));
  }

  /** The entry that accepts this fault and no other. */
  entryFor({ rule, file, symbol, library, detail }: Fault): string {
    const path = this.portable(file);
    const subject = symbol ?? (library === null ? null : baseName(library));
    // A bare file name would match that name in any folder.
    const parts = [path.includes("/") ? path : `./${path}`, subject, detail].filter((part) => part !== null);
    return `${rule}:${quoted(parts.join(":"))}`;
  }

  accepts(fault: Fault): boolean {
    if (this.entries.length === 0) return false;
    const { rule, file } = fault;
    const names = namesOf(fault, [file, withoutDot(file), baseName(file)]);
    const dotted = namesOf(fault, [`./${this.portable(file)}`]).filter((name) => name.startsWith("./"));
    const matching = [
      ...(this.written.get(this.entryFor(fault)) ?? []),
      ...[...names, ...dotted].flatMap((name) => this.literals.get(`${rule}:${name}`) ?? []),
      ...(this.globs.get(rule) ?? [])
        .filter(([{ pattern }, matches]) => names.some(matches) || (pattern?.startsWith("./") && dotted.some(matches)))
        .map(([entry]) => entry),
    ];
    for (const entry of matching) this.used.add(entry);
    return matching.length > 0;
  }

  private portable(file: string): string {
    const path = posix.normalize(file);
    return this.cwd !== "/" && path.startsWith(`${this.cwd}/`) ? path.slice(this.cwd.length + 1) : path;
  }
}

function namesOf({ symbol, library }: Fault, files: readonly string[]): string[] {
  const subjects = [symbol, library, library && baseName(library)].filter((subject) => subject !== null);
  return [...files, ...subjects, ...files.flatMap((each) => subjects.map((subject) => `${each}:${subject}`))];
}

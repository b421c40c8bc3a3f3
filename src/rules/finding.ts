// What a rule reports. Rule names and severities are promises: scripts and ignore files use them.

import { listed } from "../base/phrases";
import type { Problem } from "../diagnosis/problem";
import { runHint, sentencesAmong } from "../diagnosis/sentences/hints";
import type { Fault } from "../policy/ignore";

export const SEVERITIES = ["error", "warning", "note"] as const;
export type Severity = (typeof SEVERITIES)[number];

/** The words for a fault. They are costly to work out, so they are written only for what is shown. */
export interface Explanation {
  readonly cause: string;
  readonly loaderMessage?: string | null;
  readonly hint?: string | null;
  /** A line for the shell that makes the fix. It follows the hint. */
  readonly command?: string | null;
  /** Equal for the faults of one file that one change mends. They become one finding. */
  readonly fixKey?: string | null;
  /** Equal for the findings of one rule that have one cause, so that a report can tell them together. */
  readonly causeKey?: string;
}

export interface Finding extends Fault, Required<Explanation> {
  readonly severity: Severity;
  /** Every symbol that it stands for, beginning with `symbol`. */
  readonly symbols: string[];
}

/** The cause and the loader's words, as one text. */
export function messageOf({ cause, loaderMessage, symbols }: Finding): string {
  const text = loaderMessage === null ? cause : `${cause} (${loaderMessage})`;
  return symbols.length > 1 ? `${text}; the same goes for ${listed(symbols.slice(1))}` : text;
}

/** The hint and its command, as one text. */
export function hintOf({ hint, command }: Finding): string | null {
  return command === null ? hint : `${hint} ${runHint(command)}`;
}

export function findingOf(fault: Fault, severity: Severity, words: Explanation): Finding {
  const { cause, loaderMessage = null, hint = null, command = null, fixKey = null, causeKey = cause } = words;
  const symbols = fault.symbol === null ? [] : [fault.symbol];
  return { ...fault, severity, cause, loaderMessage, hint, command, fixKey, causeKey, symbols };
}

/** A failure of the loader's in the words of a finding. */
export function explanationOf({ cause, message, hints, command, key }: Problem): Explanation {
  return {
    cause,
    loaderMessage: message,
    hint: sentencesAmong(hints, command).join(" ") || null,
    command,
    fixKey: key,
  };
}

export function isAtLeast(severity: Severity, level: Severity): boolean {
  return SEVERITIES.indexOf(severity) <= SEVERITIES.indexOf(level);
}

export function reaches(findings: readonly Finding[], level: Severity): boolean {
  return findings.some(({ severity }) => isAtLeast(severity, level));
}

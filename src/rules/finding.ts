// What a rule reports. Rule names and severities are promises: scripts and ignore files use them.

import type { Fault } from "../policy/ignore";

export const SEVERITIES = ["error", "warning", "note"] as const;
export type Severity = (typeof SEVERITIES)[number];

/** The words for a fault. They are costly to work out, so they are written only for what is shown. */
export interface Explanation {
  readonly cause: string;
  readonly loaderMessage?: string | null;
  readonly hint?: string | null;
  /** Equal for the findings of one rule that have one cause, so that a report can tell them together. */
  readonly causeKey?: string;
}

export interface Finding extends Fault, Required<Explanation> {
  readonly severity: Severity;
}

/** The cause and the loader's words, as one text. */
export function messageOf({ cause, loaderMessage }: Finding): string {
  return loaderMessage === null ? cause : `${cause} (${loaderMessage})`;
}

export function isAtLeast(severity: Severity, level: Severity): boolean {
  return SEVERITIES.indexOf(severity) <= SEVERITIES.indexOf(level);
}

export function reaches(findings: readonly Finding[], level: Severity): boolean {
  return findings.some(({ severity }) => isAtLeast(severity, level));
}

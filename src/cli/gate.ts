// The options with which `check` and `preload` turn findings into an exit status.

import { Option } from "commander";
import { readUserLines } from "../files/user-text";
import { SEVERITIES, type Severity } from "../rules/catalogue";
import { type IgnoreEntry, parseIgnoreEntry } from "../rules/ignore";
import { repeatable } from "./options";

export interface GateOptions {
  readonly failOn: Severity;
  readonly ignore?: string[];
  readonly ignoreFile?: string[];
}

export function gateOptions(): Option[] {
  return [
    new Option("--fail-on <LEVEL>", "the least severity that gives status 1").choices(SEVERITIES).default("error"),
    repeatable("--ignore <RULE[:GLOB]>", "accept these findings; repeatable"),
    repeatable("--ignore-file <FILE>", "accept the findings listed in FILE"),
  ];
}

export function readIgnores({ ignore = [], ignoreFile = [] }: GateOptions): IgnoreEntry[] {
  const lines = [...ignore.map((text) => ({ text, source: "--ignore" })), ...ignoreFile.flatMap(readUserLines)];
  return lines.map(({ text, source }) => parseIgnoreEntry(text, source));
}

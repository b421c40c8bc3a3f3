// What a command's operands are, read from its synopsis, and what a word looks like.

import type { CommandSpec } from "./command";

export interface Placeholder {
  /** Such as `OBJECT` or `SYMBOL`. */
  readonly name: string;
  readonly repeats: boolean;
}

/** For each index, the placeholder that the operand there fills, if the command takes that many. */
export function placeholdersOf({ usage }: CommandSpec): (index: number) => Placeholder | undefined {
  const all = usage
    .split(" ")
    .map((word) => ({ name: /[A-Z_]+/.exec(word)?.[0] ?? "", repeats: word.includes("...") }));
  return (index) => all[index] ?? (all.at(-1)?.repeats ? all.at(-1) : undefined);
}

export function takesLibrary(placeholder: Placeholder | undefined): boolean {
  return /^(OBJECT|NEW_OBJECT|WRAPPER)$/.test(placeholder?.name ?? "");
}

/** `-lm` or `-l:libm.so.6`. No command has such an option. */
export function isLinkerFlag(word: string): boolean {
  return /^-l:?\w[\w+.-]*$/.test(word);
}

/** No symbol looks like this. The slash of `operator/` makes no path. */
export function looksLikeFile(word: string): boolean {
  return isLinkerFlag(word) || /^(?!.*(::|operator\/))[^(]*(\/|\.so(\.[\d.]+|\*)?$|\.node$)/.test(word);
}

/** A cheap test that spares the usual call from loading first-calls.ts. */
export function isPlainCall([first, ...others]: readonly string[]): boolean {
  if (first === undefined) return true;
  // Neither a pattern nor a pasted line, whose address could pass for a name. /usr/bin/* holds a program named `[`.
  const isPlain = (word: string): boolean => /^(?![0-9a-f]{8,16}$)[\w./][\w./@+-]*(\/\[)?$/.test(word);
  // Among such words, only one with a dot or a slash can look like a file.
  const isFile = (word: string): boolean => (word.includes(".") || word.includes("/")) && looksLikeFile(word);
  return isPlain(first) && others.every(isPlain) && (!others.some(isFile) || isFile(first));
}

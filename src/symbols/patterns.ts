// The GLOB of several commands, and a SYMBOL that turns out to be one.

import { anyGlob, type Matcher } from "../base/glob";
import { demangle, isMangled } from "./demangle";
import { isReadableName, readableMatcher } from "./readable-query";

/** The `*` of `f(char*)` and the brackets of `operator[]` and of an ABI tag belong to the name. */
export function isPattern(name: string): boolean {
  return /[*?[]/.test(name) && !/[( <]|\boperator\W|\[abi:/.test(name);
}

/** A pattern may be written against the mangled name or the readable one, or be a readable name as any tool spells it. */
export function symbolMatcher(patterns: readonly string[] = []): Matcher {
  const matches = anyGlob(patterns);
  const mayBeReadable = patterns.some((pattern) => !isMangled(pattern) && /[:*?( [<]/.test(pattern));
  const readable = patterns.filter((pattern) => isReadableName(pattern) && !isPattern(pattern)).map(readableMatcher);
  return (name) =>
    matches(name) ||
    (mayBeReadable && isMangled(name) && (matches(demangle(name)) || readable.some((isMeant) => isMeant(name))));
}

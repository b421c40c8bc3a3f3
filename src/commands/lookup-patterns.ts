// A SYMBOL of `lookup` that is a pattern, such as `cos*`.

import { compareText } from "../base/collections";
import type { Handle, Process } from "../loader/process";
import type { SymbolQuery } from "../symbols/definition";
import { exportsOf } from "../symbols/exports-index";
import { isPattern, symbolMatcher } from "../symbols/patterns";

/** A pattern stands for the names that it matches in the first object that has any which dlsym can find. */
export function withPatternExpanded(query: SymbolQuery, process: Process, handle: Handle): SymbolQuery[] {
  const { name: pattern, version } = query;
  if (!isPattern(pattern)) return [query];
  const { definition, searched } = process.dlsym(handle, pattern, version);
  const matches = symbolMatcher([pattern]);
  for (const { file } of definition ? [] : searched) {
    const names = exportsOf(file).names.filter(
      (name) => matches(name) && process.dlsym(handle, name, version).definition,
    );
    if (names.length > 0) return names.sort(compareText).map((name) => ({ name, version }));
  }
  return [query];
}

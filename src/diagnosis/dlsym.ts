// A lookup, and why it found nothing. A readable C++ name is looked up by the mangled name that it stands for.

import { orElse } from "../base/errors";
import { dlsymRequest } from "../loader/binding/references";
import type { Handle } from "../loader/process";
import type { Subject } from "../scenario/subject";
import type { SymbolQuery } from "../symbols/definition";
import { demangle } from "../symbols/demangle";
import { isReadableName, mangledNamesFor } from "../symbols/readable-query";
import { adviceFrom } from "./advice";
import { answerOf, type LookupOptions, type LookupResult } from "./answer";
import { symbolCauses } from "./causes/symbol";
import { evidenceFor } from "./evidence";

const MOST_OVERLOADS = 10;

function overloadHints(mangled: readonly string[]): string[] {
  const shown = mangled.slice(0, MOST_OVERLOADS).map((each) => `${each} is ${demangle(each)}.`);
  const rest = mangled.length > MOST_OVERLOADS ? ["dlsym-inspect symbols, given the same name, lists them all."] : [];
  return [`It is overloaded: ask for one of its ${mangled.length} symbols.`, ...shown, ...rest];
}

export function lookUpOne(subject: Subject, handle: Handle, query: SymbolQuery, options: LookupOptions): LookupResult {
  const { process } = subject;
  const { name, version } = query;
  const result = answerOf(subject, handle, query, options);
  if (result.definition) return result;
  if (version !== null && !process.dialect.hasDlvsym)
    return { ...result, hints: [`musl has no dlvsym. Ask for ${name} alone.`] };

  const searched = process.searchedBy(handle);
  const files = searched.map(({ file }) => file);
  const mangled = isReadableName(name) ? orElse(() => mangledNamesFor(name, files), []) : [];
  const [first] = mangled;
  // A constructor has several symbols that read the same, and their versions may differ.
  if (first !== undefined && mangled.every((other) => demangle(other) === demangle(first))) {
    const chosen = mangled.find((each) => process.dlsym(handle, each, version).definition) ?? first;
    const found = lookUpOne(subject, handle, { name: chosen, version }, options);
    return {
      ...found,
      hints: [`dlsym needs the mangled name: ${mangled.join(" or ")}`, ...found.hints],
    };
  }
  if (first !== undefined) return { ...result, hints: overloadHints(mangled) };
  if (options.quiet) return result;
  const request = dlsymRequest(name, version);
  const evidence = evidenceFor(process, handle.object);
  const causes = symbolCauses({ evidence, name, request, searched, from: null });
  const { hints, otherHints } = adviceFrom(causes, evidence, null, options.explain ?? false);
  return { ...result, hints, otherHints };
}

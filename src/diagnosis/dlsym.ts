import { orElse } from "../base/errors";
import { symbolName } from "../elf/symbol-name";
import { STT } from "../elf/symbols";
import { dlsymRequest } from "../loader/binding/references";
import { isCopy, type ObjectLookup } from "../loader/binding/resolver";
import type { Definition } from "../loader/model";
import type { Handle } from "../loader/process";
import type { Subject } from "../scenario/subject";
import { isAbsolute, isPltEntry, type SymbolQuery } from "../symbols/definition";
import { demangle } from "../symbols/demangle";

import { isReadableName, ReadableNames } from "../symbols/readable-query";

import { adviceFrom } from "./advice";
import { symbolCauses } from "./causes/symbol";
import { evidenceFor } from "./evidence";

export interface LookupOptions {
  readonly handle?: Handle["kind"];
  readonly explain?: boolean;
  /** Whether only the answer is wanted. */
  readonly quiet?: boolean;
}

export interface LookupResult extends SymbolQuery {
  readonly definition: Definition | null;
  /** When OBJECT does not load: the definition that it would give if it did. */
  readonly onceLoaded: Definition | null;
  readonly error: string | null;
  /** What the result is, when it is not simply the address of a function or variable. */
  readonly meaning: string | null;
  readonly hints: string[];
  readonly otherHints: string[];
  readonly lookups: ObjectLookup[] | null;
}

function meaningOf(definition: Definition, name: string, { process }: Subject): string | null {
  const { object, symbol } = definition;
  const { symbols } = object.file;
  const type = symbols.type(symbol);
  if (isPltEntry(definition)) return "the program's PLT entry, which stands for the function's address";
  if (type === STT.IFUNC) return "its resolver picks the code at run time";
  if (type === STT.TLS) return "dlsym gives the calling thread's own instance";
  if (isAbsolute(definition) && process.dialect.keepsAbsoluteValues) {
    return symbols.value(symbol) === 0
      ? "its value is zero, so dlsym returns NULL with no error"
      : "an absolute value, not an address";
  }
  if (type !== STT.OBJECT || !process.canRelocate) return null;
  if (isCopy(definition)) return "the program's copy of a library's variable, which is the one in use";
  const [own] = object.atStartup ? process.program.file.exportsNamed(symbolName(name)) : [];
  return own && isCopy({ object: process.program, symbol: own })
    ? "an unused original: the process uses the program's copy"
    : null;
}

export function lookUpOne(subject: Subject, handle: Handle, query: SymbolQuery, options: LookupOptions): LookupResult {
  const { process } = subject;
  const { name, version } = query;
  const lookups = options.explain ? [] : undefined;
  const { definition, error, searched } = process.dlsym(handle, name, version, lookups);
  const result = {
    ...query,
    definition,
    onceLoaded: null,
    error,
    meaning: null,
    hints: [],
    otherHints: [],
    lookups: lookups ?? null,
  };
  if (definition) return { ...result, meaning: meaningOf(definition, name, subject) };
  if (version !== null && !process.dialect.hasDlvsym)
    return { ...result, hints: [`musl has no dlvsym. Ask for ${name} alone.`] };

  const files = searched.map(({ file }) => file);
  const mangled = isReadableName(name)
    ? orElse(() => process.derived.get(ReadableNames).mangledNamesFor(name, files), [])
    : [];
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
  if (first !== undefined) {
    return {
      ...result,
      hints: mangled.slice(0, 10).map((each) => `It is overloaded: for ${demangle(each)}, ask for ${each}.`),
    };
  }
  if (options.quiet) return result;
  const request = dlsymRequest(name, version);
  const evidence = evidenceFor(process, handle.object);
  const causes = symbolCauses({ evidence, name, request, searched, from: null });
  const { hints, otherHints } = adviceFrom(causes, evidence, null, options.explain ?? false);
  return { ...result, hints, otherHints };
}

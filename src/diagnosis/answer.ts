// The answer to one lookup. This is all that a lookup needs when it succeeds; dlsym.ts explains one that fails.

import { symbolName } from "../elf/symbol-name";
import { STT } from "../elf/symbols";
import { isCopy, type ObjectLookup } from "../loader/binding/resolver";
import type { Definition } from "../loader/model";
import type { Handle } from "../loader/process";
import type { Subject } from "../scenario/subject";
import { isAbsolute, isPltEntry, type SymbolQuery } from "../symbols/definition";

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

/** What dlsym returns, with no word on why if that is nothing. */
export function answerOf(subject: Subject, handle: Handle, query: SymbolQuery, options: LookupOptions): LookupResult {
  const { process } = subject;
  const { name, version } = query;
  const lookups = options.explain ? [] : undefined;
  const { definition, error } = process.dlsym(handle, name, version, lookups);
  const meaning = definition && meaningOf(definition, name, subject);
  return {
    name,
    version,
    definition,
    onceLoaded: null,
    error,
    meaning,
    hints: [],
    otherHints: [],
    lookups: lookups ?? null,
  };
}

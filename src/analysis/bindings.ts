import { anyGlob, type Matcher } from "../base/glob";
import { baseName } from "../base/names";
import type { Binding } from "../loader/binder";
import type { Definition, LoadedObject } from "../loader/model";
import type { Process } from "../loader/process";
import { type DefinitionRecord, recordOf } from "./definition";
import { demangle, isMangled } from "./demangle";

export interface BindingFilter {
  readonly symbols?: readonly string[];
  readonly from?: readonly string[];
  readonly to?: readonly string[];
  readonly unresolved?: boolean;
  readonly interposed?: boolean;
}

export function nameOf({ from, reference }: Binding): string {
  return from.file.symbols.name(reference.symbol);
}

export interface BindingRecord {
  readonly from: string;
  readonly symbol: string;
  readonly version: string | null;
  readonly definition: DefinitionRecord | null;
  readonly weak: boolean;
}

export function bindingRecord(binding: Binding): BindingRecord {
  const { from, reference, definition } = binding;
  const version = reference.version?.name ?? null;
  return { from: from.path, symbol: nameOf(binding), version, definition: recordOf(definition), weak: reference.weak };
}

/** A pattern may be written against the mangled name or the readable one. */
export function symbolMatcher(patterns: readonly string[] = []): Matcher {
  const matches = anyGlob(patterns);
  const mayBeReadable = patterns.some((pattern) => !isMangled(pattern) && /[:*?( [<]/.test(pattern));
  return (name) => matches(name) || (mayBeReadable && isMangled(name) && matches(demangle(name)));
}

function objectMatcher(patterns: readonly string[] = []): (object: LoadedObject) => boolean {
  const matches = anyGlob(patterns);
  return ({ path, file }) => matches(path) || matches(baseName(path)) || matches(file.dynamic.soname ?? path);
}

/** One for each distinct symbol and definition: a call and a pointer to one function usually bind alike. */
export function distinctBindings(process: Process, from: LoadedObject): Binding[] {
  const seen = new Map<number, (Definition | null)[]>();
  return process.binder.bindings(from).filter(({ reference, definition }) => {
    const earlier = seen.get(reference.symbol);
    if (earlier?.some((other) => other?.object === definition?.object && other?.symbol === definition?.symbol))
      return false;
    seen.set(reference.symbol, earlier ? [...earlier, definition] : [definition]);
    return true;
  });
}

/** The definition that the link editor saw: the object's own, or that of a library that it names. */
export function linkedDefinition(process: Process, { from, reference }: Binding): Definition | null {
  const library = reference.version?.library;
  const named = library ? process.objects.named(library) : undefined;
  return process.resolver.first(named ? [named] : [from, ...from.direct], reference);
}

/** The definition that the reference was linked with, if it binds to another object's. */
export function displaced(process: Process, binding: Binding): Definition | null {
  const { definition, reference, from } = binding;
  if (!definition || definition.object === from) return null;
  if (definition.object.names.has(reference.version?.library ?? "\0")) return null;
  const linked = linkedDefinition(process, binding);
  return linked && linked.object !== definition.object ? linked : null;
}

export function* listBindings(process: Process, filter: BindingFilter): Generator<Binding> {
  const [isFrom, isTo, isSymbol] = [
    objectMatcher(filter.from),
    objectMatcher(filter.to),
    symbolMatcher(filter.symbols),
  ];
  for (const from of process.objects.all.filter(isFrom)) {
    for (const binding of distinctBindings(process, from)) {
      const { definition } = binding;
      if (filter.to?.length && !(definition && isTo(definition.object))) continue;
      if (filter.symbols?.length && !isSymbol(nameOf(binding))) continue;
      const isAsked = (filter.unresolved && !definition) || (filter.interposed && displaced(process, binding));
      if (isAsked || !(filter.unresolved || filter.interposed)) yield binding;
    }
  }
}

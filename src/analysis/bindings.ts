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
  const bindings = process.binder.bindings(from);
  // Chains together the bindings of one symbol: each entry is one more than the place of the one before.
  const latest = new Int32Array(bindings.length > 0 ? from.file.symbols.count : 0);
  const earlier = new Int32Array(bindings.length);
  return bindings.filter(({ reference, definition }, index) => {
    for (let at = latest[reference.symbol]; at; at = earlier[at - 1]) {
      const other = bindings[at - 1]?.definition;
      if (other?.object === definition?.object && other?.symbol === definition?.symbol) return false;
    }
    earlier[index] = latest[reference.symbol] ?? 0;
    latest[reference.symbol] = index + 1;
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
  // A program searches in the order in which it was linked, so only a preload or another version can displace its choice.
  if (!definition || definition.object === from || from.role === "loader") return null;
  if (from.isProgram && !reference.version && definition.object.arrival?.kind !== "preload") return null;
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

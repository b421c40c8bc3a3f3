import type { Definition, LoadedObject } from "../model";
import type { Process } from "../process";
import type { Binding } from "./binder";

export function nameOf({ from, reference }: Binding): string {
  return from.file.symbols.name(reference.symbol);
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
  if (from.isProgram && !reference.version && definition.object.loadedBy?.kind !== "preload") return null;
  if (definition.object.names.has(reference.version?.library ?? "\0")) return null;
  const linked = linkedDefinition(process, binding);
  return linked && linked.object !== definition.object ? linked : null;
}

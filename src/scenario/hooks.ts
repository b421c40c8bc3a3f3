// What a wrapper captures, what escapes it, and where it forwards to.

import { compareText, groupBy, unique } from "../base/collections";
import type { Matcher } from "../base/glob";
import type { ElfFile } from "../elf/file";
import { symbolName } from "../elf/symbol-name";
import type { Binding } from "../loader/binding/binder";
import { distinctBindings, nameOf } from "../loader/binding/interposition";
import type { Definition, LoadedObject } from "../loader/model";
import type { Process } from "../loader/process";
import { isPltEntry } from "../symbols/definition";
import { exportsOf } from "../symbols/exports-index";
import { isCLibrary } from "../symbols/libc";

export type EscapeReason = "version" | "earlier" | "deepbind" | "symbolic" | "protected";

export interface Escape {
  readonly from: LoadedObject;
  readonly to: LoadedObject;
  readonly reason: EscapeReason;
  /** The version that the reference asks for. */
  readonly version: string | null;
}

export interface Hook {
  readonly symbol: string;
  readonly captured: Binding[];
  readonly escapes: Escape[];
  /** Where RTLD_NEXT leads from the wrapper, through any further preloads, to the real function. */
  readonly chain: Definition[];
}

/** What every rule of the audit is given, once the wrapper is known to load. */
export interface Audit {
  readonly process: Process;
  readonly wrapper: LoadedObject;
  readonly hooks: readonly Hook[];
  /** Every reference of the other objects, by name. */
  readonly calls: ReadonlyMap<string, Binding[]>;
  readonly isWanted: Matcher;
}

export function hookNames(file: ElfFile, isWanted: Matcher): string[] {
  const isFunction = (name: string): boolean =>
    file.exportsNamed(symbolName(name)).some((symbol) => file.symbols.isFunction(symbol));
  return exportsOf(file)
    .names.filter((name) => name !== "_init" && name !== "_fini" && isWanted(name) && isFunction(name))
    .sort(compareText);
}

export function callersOf(bindings: readonly Binding[]): LoadedObject[] {
  return unique(bindings.map(({ from }) => from));
}

export function imports({ process, wrapper }: Audit, name: string): boolean {
  return process.binder.bindings(wrapper).some((binding) => nameOf(binding) === name);
}

function whyEscaped(
  process: Process,
  wrapper: LoadedObject,
  { from, reference }: Binding,
  to: LoadedObject,
): EscapeReason {
  if (!process.resolver.first([wrapper], reference)) return "version";
  if (from.isSymbolic && to === from) return "symbolic";
  if (from.isDeepBound && from.scope[0]?.searchList?.includes(to)) return "deepbind";
  return to.isGlobal && process.globals.indexOf(to) < process.globals.indexOf(wrapper) ? "earlier" : "protected";
}

/** The link editor binds these objects' calls to their own functions, leaving no reference for the loader to redirect. */
function selfBound(process: Process, wrapper: LoadedObject, symbol: string): Escape[] {
  const name = symbolName(symbol);
  return process.objects.all
    .filter(
      (object) => object !== wrapper && (object.isProgram || object.file.dynamic.isSymbolic) && !isCLibrary(object),
    )
    .filter(({ file }) => file.exportsNamed(name).length > 0)
    .map((object) => ({ from: object, to: object, reason: object.isProgram ? "earlier" : "symbolic", version: null }));
}

function chainFrom(process: Process, wrapper: LoadedObject, symbol: string): Definition[] {
  const chain: Definition[] = [];
  for (let caller = wrapper; caller === wrapper || caller.loadedBy?.kind === "preload"; ) {
    const { definition } = process.dlsym({ kind: "next", object: caller }, symbol);
    // A unique symbol can lead back to an earlier object.
    if (!definition || definition.object === wrapper || chain.some(({ object }) => object === definition.object)) break;
    chain.push(definition);
    caller = definition.object;
  }
  return chain;
}

export function auditHooks(process: Process, wrapper: LoadedObject, isWanted: Matcher): Audit {
  const others = process.objects.all.filter((object) => object !== wrapper);
  const calls = groupBy(
    others.flatMap((from) => distinctBindings(process, from)),
    nameOf,
  );
  const hooks = hookNames(wrapper.file, isWanted).map((symbol): Hook => {
    const bindings = calls.get(symbol) ?? [];
    const escapes = bindings.flatMap((binding): Escape[] => {
      const { from, definition, reference } = binding;
      // The program's PLT entry leads on through the program's own reference.
      if (!definition || definition.object === wrapper || isPltEntry(definition)) return [];
      const to = definition.object;
      return [
        { from, to, reason: whyEscaped(process, wrapper, binding, to), version: reference.version?.name ?? null },
      ];
    });
    const unseen = selfBound(process, wrapper, symbol).filter(
      ({ from }) => !escapes.some((other) => other.from === from),
    );
    return {
      symbol,
      captured: bindings.filter(({ definition }) => definition?.object === wrapper),
      escapes: [...unseen, ...escapes],
      chain: chainFrom(process, wrapper, symbol),
    };
  });
  return { process, wrapper, hooks, calls, isWanted };
}

export function shortNames(objects: readonly LoadedObject[]): string[] {
  return unique(objects.map(({ shortName }) => shortName));
}

// What a wrapper captures, what escapes it, and where it forwards to. A hook is a function that the
// wrapper exports. The loader binds other objects' references to it, since a preload comes before
// every library; the hook then reaches the real function by dlsym(RTLD_NEXT).

import { addNew, compareText, groupBy, unique } from "../base/collections";
import type { Matcher } from "../base/glob";
import type { ElfFile } from "../elf/file";
import { symbolName } from "../elf/symbol-name";
import type { Binding } from "../loader/binding/binder";
import { distinctBindings, nameOf } from "../loader/binding/interposition";
import type { Definition, LoadedObject } from "../loader/model";
import type { Process } from "../loader/process";
import { Clues } from "../symbols/clues";
import { isPltEntry } from "../symbols/definition";
import { exportsOf } from "../symbols/exports-index";
import { isAllocator, isCLibrary, isSanitizer } from "../symbols/libc";
import { familyOf, type Kinship, kinOf } from "../symbols/twins";

export type EscapeReason = "version" | "earlier" | "deepbind" | "symbolic" | "protected";

export interface Escape {
  readonly from: LoadedObject;
  readonly to: LoadedObject;
  readonly reason: EscapeReason;
  /** The version that the reference asks for. */
  readonly version: string | null;
}

/** Calls to a function of libc that does a hook's job under a name that the wrapper lacks. */
export interface Sibling {
  readonly symbol: string;
  readonly kinship: Kinship;
  readonly callers: readonly LoadedObject[];
}

export interface Hook {
  readonly symbol: string;
  /** The references that reach it, at once or through `earlier`. */
  readonly captured: readonly Binding[];
  /** The preloads before the wrapper that hook the same name and seem to forward it. */
  readonly earlier: readonly LoadedObject[];
  readonly escapes: readonly Escape[];
  readonly siblings: readonly Sibling[];
  /** Where RTLD_NEXT leads from the wrapper, through any further preloads that forward, to the real function. */
  readonly chain: readonly Definition[];
}

export function unusedHook(symbol: string): Hook {
  return { symbol, captured: [], earlier: [], escapes: [], siblings: [], chain: [] };
}

/** What every rule of the audit is given, once the wrapper is known to load. */
export interface Audit {
  readonly process: Process;
  readonly wrapper: LoadedObject;
  readonly hooks: readonly Hook[];
  /** Every reference of the other objects, by name. */
  readonly calls: ReadonlyMap<string, Binding[]>;
  readonly isWanted: Matcher;
  cluesOf(object: LoadedObject): Clues;
}

type Setting = Omit<Audit, "hooks">;
/** Names of functions, by the key that twins share. */
type Families = ReadonlyMap<string, readonly string[]>;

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

/** The objects outside libc whose references to a function do not reach the wrapper. */
export function unhookedCallers({ wrapper, calls }: Setting, name: string): LoadedObject[] {
  if (wrapper.file.exportsNamed(symbolName(name)).length > 0) return [];
  return callersOf(calls.get(name) ?? []).filter((object) => !isCLibrary(object));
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

/** A sanitizer looks up every function that it hooks, but serves allocations itself. */
function forwards({ cluesOf }: Setting, object: LoadedObject, symbol: string): boolean {
  if (object.loadedBy?.kind !== "preload" || (isSanitizer(object) && isAllocator(symbol))) return false;
  return cluesOf(object).looksUp(symbol);
}

/** Follows RTLD_NEXT from `first`, for as long as it leads to a preload that passes the call on. */
function chainFrom(setting: Setting, first: LoadedObject, symbol: string): Definition[] {
  const chain: Definition[] = [];
  const seen = new Set([first]);
  for (let caller = first; caller === first || forwards(setting, caller, symbol); ) {
    const { definition } = setting.process.dlsym({ kind: "next", object: caller }, symbol);
    // A unique symbol can lead back to an earlier object.
    if (!definition || !addNew(seen, definition.object)) break;
    chain.push(definition);
    caller = definition.object;
  }
  return chain;
}

/** The objects that a call goes through once it has landed in `first`, up to the wrapper or to where it ends. */
function routeFrom(setting: Setting, first: LoadedObject, symbol: string): LoadedObject[] {
  const { wrapper } = setting;
  if (first === wrapper || !forwards(setting, first, symbol)) return [first];
  const route = [first, ...chainFrom(setting, first, symbol).map(({ object }) => object)];
  return route.includes(wrapper) ? route.slice(0, route.indexOf(wrapper) + 1) : route;
}

function traceHook(setting: Setting, symbol: string, siblings: readonly Sibling[]): Hook {
  const { process, wrapper, calls } = setting;
  const captured: Binding[] = [];
  const earlier: LoadedObject[] = [];
  const escapes: Escape[] = [];
  for (const binding of calls.get(symbol) ?? []) {
    const { from, definition, reference } = binding;
    // The program's PLT entry leads on through the program's own reference.
    if (!definition || isPltEntry(definition)) continue;
    const route = routeFrom(setting, definition.object, symbol);
    const to = route.pop() ?? definition.object;
    if (to === wrapper) {
      captured.push(binding);
      earlier.push(...route);
    } else {
      const reason = whyEscaped(process, wrapper, binding, to);
      escapes.push({ from, to, reason, version: reference.version?.name ?? null });
    }
  }
  const unseen = selfBound(process, wrapper, symbol).filter(({ from }) => !escapes.some((each) => each.from === from));
  const chain = chainFrom(setting, wrapper, symbol);
  return { symbol, captured, earlier: unique(earlier), escapes: [...unseen, ...escapes], siblings, chain };
}

/** The functions of libc that some object calls and the wrapper does not hook. */
export function unhookedFamilies(setting: Setting): Families {
  // In libm, a name that ends in 64 is for another floating-point type.
  const libc = setting.process.objects.all.filter((each) => isCLibrary(each) && !/^libm(vec)?\./.test(each.shortName));
  const isOfLibc = (name: string): boolean => libc.some(({ file }) => file.exportsNamed(symbolName(name)).length > 0);
  const names = [...setting.calls.keys()].filter((name) => isOfLibc(name) && unhookedCallers(setting, name).length > 0);
  return groupBy(names.sort(compareText), (name) => familyOf(name).key);
}

function siblingsOf(setting: Setting, hook: string, hooked: Families, unhooked: Families): Sibling[] {
  const { key } = familyOf(hook);
  // Where several twins are hooked, what escapes them all is told of the plain one, and of no other family.
  if (key !== hook && hooked.get(key)?.includes(key)) return [];
  const kin = [...kinOf(hook)];
  const siblings = kin
    .filter(([family]) => family === key || !hooked.has(family))
    .flatMap(([family, kinship]) =>
      (unhooked.get(family) ?? []).map((symbol) => ({ symbol, kinship, callers: unhookedCallers(setting, symbol) })),
    )
    // Nothing puts an unlocked function in the place of one that locks.
    .filter(({ symbol, kinship }) => kinship !== "substitute" || !symbol.includes("_unlocked"));
  // A wrapper often wants only what a newer function adds. An older one counts where it looks overlooked:
  // the wrapper hooks none of them, and the hook has no caller or the program itself uses the older one.
  const knowsOlder = kin.some(([family, kinship]) => kinship === "predecessor" && hooked.has(family));
  const isIdle = !hooked.get(key)?.some((name) => setting.calls.has(name));
  return siblings.filter(
    ({ kinship, callers }) =>
      kinship !== "predecessor" || (!knowsOlder && (isIdle || callers.some(({ isProgram }) => isProgram))),
  );
}

export function auditHooks(process: Process, wrapper: LoadedObject, isWanted: Matcher): Audit {
  const others = process.objects.all.filter((object) => object !== wrapper);
  const calls = groupBy(
    others.flatMap((from) => distinctBindings(process, from)),
    nameOf,
  );
  const cluesOf = ({ file }: LoadedObject): Clues => file.derived.get(Clues);
  const setting = { process, wrapper, calls, isWanted, cluesOf };
  const names = hookNames(wrapper.file, isWanted);
  const hooked = groupBy(names, (name) => familyOf(name).key);
  const unhooked = unhookedFamilies(setting);
  const hooks = names.map((symbol) => traceHook(setting, symbol, siblingsOf(setting, symbol, hooked, unhooked)));
  return { ...setting, hooks };
}

export function shortNames(objects: readonly LoadedObject[]): string[] {
  return unique(objects.map(({ shortName }) => shortName));
}

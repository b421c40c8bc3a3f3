// Relocation. It is the costly part of loading and most questions do not need it, so it waits
// until one does, and then runs in the loader's order with the scopes of that earlier moment.

import { remembered } from "../base/collections";
import { counted } from "../base/phrases";
import { PT_GNU_RELRO } from "../elf/segments";
import type { Dialect } from "./dialect";
import type { Definition, Failure, LoadedObject } from "./model";
import { CALL, type Reference, referencesOf, STATIC_TLS } from "./references";
import { type Resolver, scopeOf } from "./resolver";

export interface Binding {
  readonly from: LoadedObject;
  readonly reference: Reference;
  readonly definition: Definition | null;
}

interface Relocated {
  /** By position in the file's references. Undefined where a lazy one still waits. */
  readonly definitions: (Definition | null | undefined)[];
  readonly failures: Failure[];
  /** The objects whose thread-local data it needs at a fixed offset, each with a symbol that shows it. */
  readonly staticTls: Map<LoadedObject, string>;
}

export class Binder {
  private waiting: { object: LoadedObject; scope: LoadedObject[] }[] = [];
  private readonly done = new Map<LoadedObject, Relocated>();

  constructor(
    private readonly dialect: Dialect,
    private readonly resolver: Resolver,
  ) {}

  /** `objects` come from one load, so all but the symbolic ones have the same scope. */
  schedule(objects: readonly LoadedObject[]): void {
    let shared: LoadedObject[] | undefined;
    for (const object of objects) {
      if (!object.isSymbolic) shared ??= scopeOf(object);
      this.waiting.push({ object, scope: object.isSymbolic || !shared ? scopeOf(object) : shared });
    }
  }

  flush(): void {
    for (const { object, scope } of this.waiting) {
      if (!this.done.has(object)) this.done.set(object, this.relocate(object, scope));
    }
    this.waiting = [];
  }

  forget(removed: ReadonlySet<LoadedObject>): void {
    this.waiting = this.waiting.filter(({ object }) => !removed.has(object));
    for (const object of removed) this.done.delete(object);
  }

  /** With `into`, only those that land in one of these objects. A lazy call is shown as if it were first made now. */
  bindings(from: LoadedObject, into?: ReadonlySet<LoadedObject>): Binding[] {
    const { definitions } = this.relocated(from);
    const { list } = referencesOf(from.file);
    const bindings: Binding[] = [];
    let scope: readonly LoadedObject[] | undefined;
    for (let index = 0; index < definitions.length; index++) {
      const reference = list[index] as Reference;
      let definition = definitions[index];
      if (definition === undefined) {
        scope ??= this.lateScope(from);
        definition = this.resolver.bind(from, reference, scope);
      }
      if (!into || (definition && into.has(definition.object))) bindings.push({ from, reference, definition });
    }
    return bindings;
  }

  /** What stops these objects from being relocated, in the order in which the loader would meet it. */
  failures(objects: readonly LoadedObject[]): Failure[] {
    return objects.flatMap((object) => this.relocated(object).failures);
  }

  /** Calls that loading let wait, and that would end the process if they were made now. */
  lazyFailures(objects: readonly LoadedObject[]): Failure[] {
    return objects.flatMap((from) => {
      const unresolved = this.deferred(from).filter(({ reference, definition }) => !definition && !reference.weak);
      const scope = unresolved.length > 0 ? this.lateScope(from) : [];
      return unresolved.map(({ reference }) => this.unresolved(from, reference, scope));
    });
  }

  /** musl lets a reference to data wait too. When `promoted` at last defines it, its slot has become read-only. */
  lateWriteFailures(promoted: readonly LoadedObject[]): Failure[] {
    if (this.dialect.bindsAtCallTime || promoted.length === 0) return [];
    return this.scheduled()
      .filter(({ file }) => file.segments.find(PT_GNU_RELRO))
      .flatMap((from) => this.deferred(from))
      .filter(
        ({ reference, definition }) => !(reference.flags & CALL) && definition && promoted.includes(definition.object),
      )
      .map(({ from, reference }) => {
        const name = from.file.symbols.name(reference.symbol);
        const cause = `the loader crashes as it binds ${name} late in ${from.path}; open its provider first`;
        return { kind: "bad-library", message: null, cause, requester: from, reference };
      });
  }

  /** The objects opened at run time whose thread-local data must fit in the little room left beside the program's. */
  staticTlsUsers(objects: readonly LoadedObject[]): Map<LoadedObject, { from: LoadedObject; symbol: string }> {
    const users = new Map<LoadedObject, { from: LoadedObject; symbol: string }>();
    for (const from of objects) {
      for (const [owner, symbol] of this.relocated(from).staticTls) remembered(users, owner, () => ({ from, symbol }));
    }
    return users;
  }

  staticTlsFailures(objects: readonly LoadedObject[]): Failure[] {
    const { staticTlsRoom, messages } = this.dialect;
    const all = this.scheduled().filter((object) => !object.atStartup);
    if (all.reduce((sum, object) => sum + object.file.tlsSize, 0) <= staticTlsRoom) return [];
    let total = 0;
    for (const [owner, { from, symbol }] of this.staticTlsUsers(all)) {
      total += owner.file.tlsSize;
      if (total <= staticTlsRoom || !objects.includes(from)) continue;
      const cause = `${owner.path} needs ${counted(owner.file.tlsSize, "byte")} of initial-exec TLS, more than dlopen has room for`;
      const message = messages.noStaticTls(from.location, symbol, owner.location);
      return [{ kind: "static-tls", message, cause, requester: from, provider: owner }];
    }
    return [];
  }

  private scheduled(): LoadedObject[] {
    return [...this.done.keys(), ...this.waiting.map(({ object }) => object)];
  }

  private deferred(from: LoadedObject): Binding[] {
    if (!from.isLazy) return [];
    const { definitions } = this.relocated(from);
    return this.bindings(from).filter((_, index) => definitions[index] === undefined);
  }

  /** musl retries what waits against the global list alone. */
  private lateScope(from: LoadedObject): readonly LoadedObject[] {
    return this.dialect.bindsAtCallTime ? scopeOf(from) : (from.scope[0]?.searchList ?? []);
  }

  private relocated(object: LoadedObject): Relocated {
    this.flush();
    return this.done.get(object) ?? { definitions: [], failures: [], staticTls: new Map() };
  }

  private relocate(from: LoadedObject, scope: readonly LoadedObject[]): Relocated {
    const { dialect, resolver } = this;
    const { list, usesOwnStaticTls } = referencesOf(from.file);
    const deferred = from.isLazy ? dialect.deferrable : 0;
    const failures: Failure[] = [];
    const staticTls = new Map<LoadedObject, string>(usesOwnStaticTls && !from.atStartup ? [[from, ""]] : []);
    const definitions = list.map((reference) => {
      const mayWait = (reference.flags & deferred) !== 0;
      if (mayWait && dialect.bindsAtCallTime) return undefined;
      const found = resolver.bind(from, reference, scope);
      if (!found) {
        if (reference.weak) return null;
        if (mayWait) return undefined;
        failures.push(this.unresolved(from, reference, scope));
        return null;
      }
      const fault = dialect.bindingFault(from, reference, found);
      if (fault) failures.push(fault);
      if (!found.object.atStartup) {
        keepLoaded(from, found.object);
        if (reference.flags & STATIC_TLS) staticTls.set(found.object, from.file.symbols.name(reference.symbol));
      }
      return found;
    });
    if (dialect.bindsCallsFirst) failures.sort((a, b) => callFlag(b) - callFlag(a));
    return { definitions, failures, staticTls };
  }

  private unresolved(from: LoadedObject, reference: Reference, searched: readonly LoadedObject[]): Failure {
    const name = from.file.symbols.name(reference.symbol);
    const message = this.dialect.messages.unresolved(from.location, name, reference.version?.name ?? null);
    return {
      kind: "undefined-symbol",
      message,
      cause: `nothing in its scope defines ${name}`,
      requester: from,
      reference,
      searched,
    };
  }
}

const callFlag = ({ reference }: Failure): number => (reference?.flags ?? 0) & CALL;

/** What a permanent object binds to becomes permanent too. */
export function keepLoaded(user: LoadedObject, provider: LoadedObject): void {
  if (provider.atStartup) return;
  if (user.atStartup) provider.isPinned = true;
  else user.uses.add(provider);
}

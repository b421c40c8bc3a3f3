// The loader relocates a load's new objects once all are mapped, dependencies before their users, so
// that an IFUNC resolver or a copied variable is ready when it is needed. The order decides which
// error is met first, and which instance of a unique symbol wins. See dl_main and dl_open_worker in glibc.
//
// Relocation is the costly part of loading and most questions do not need it. So here it waits until
// one does, and then runs in the loader's order with the scopes of that earlier moment. The objects of
// start-up are never unloaded, so only unique symbols tie one's bindings to another's. While there is no
// other load and no lazy call, an object that meets none is relocated out of turn, and the others go on waiting.

import { unique } from "../../base/collections";
import { STT } from "../../elf/symbols";
import type { Dialect } from "../dialect";
import { badLibrary } from "../failure";
import type { Failure, Load, LoadedObject } from "../model";
import { type Binding, BindingTable } from "./binding-table";
import { findPlainBindings } from "./offers";
import { relocationOrderOf } from "./order";
import { CALL } from "./references";
import { meetsUnique, type ProviderTest, Relocation, type Relocator, unresolved, type VersionTest } from "./relocation";
import { scopeOf } from "./resolver";
import { objectsThatMayFail } from "./sure-to-bind";

export type { Binding };

/** A load that has not been relocated in full yet. */
interface Waiting {
  readonly load: Load;
  readonly scope: readonly LoadedObject[];
  /** Those of its new objects that are still loaded. */
  objects: readonly LoadedObject[];
}

export class Binder {
  private readonly dialect: Dialect;
  private readonly waiting: Waiting[] = [];
  /** Null for an object whose turn has not come. */
  private readonly relocations = new Map<LoadedObject, Relocation | null>();
  /** How many objects came before each in the loader's order. */
  private readonly turns = new Map<LoadedObject, number>();
  private turnsTaken = 0;

  constructor(private readonly relocator: Relocator) {
    this.dialect = relocator.dialect;
  }

  /** The search lists of `owners` are the scope of the new objects. Lists are replaced and never changed, so it stays as it is. */
  schedule(load: Load, owners: readonly LoadedObject[]): void {
    const lists = owners.map((owner) => owner.searchList ?? []);
    const scope = lists.length === 1 ? (lists[0] as readonly LoadedObject[]) : unique(lists.flat());
    this.waiting.push({ load, scope, objects: load.added });
  }

  /** Relocates all that waits, in order, or only as far as `last`. */
  flush(last?: LoadedObject): void {
    const { relocator, relocations } = this;
    const { uniques } = relocator.resolver;
    for (const { load, scope, objects } of this.waiting) {
      // An earlier pass may have ended halfway.
      for (const object of objects) if (!relocations.has(object)) relocations.set(object, null);
      uniques.beginLoad();
      if (load.failures.length > 0) uniques.noteFailure();
      for (const object of relocationOrderOf(load)) {
        this.turns.set(object, this.turnsTaken++);
        if (relocations.get(object) === null)
          relocations.set(object, new Relocation(object, ownScope(object, scope), relocator));
        if (object === last) return;
      }
    }
    this.waiting.length = 0;
  }

  forget(removed: ReadonlySet<LoadedObject>): void {
    for (const object of removed) {
      this.relocations.delete(object);
      this.turns.delete(object);
    }
    for (const each of this.waiting) each.objects = each.objects.filter((object) => !removed.has(object));
  }

  /** An object's bindings by number, for a caller that wants few of them as objects at a time. */
  tableOf(from: LoadedObject): BindingTable {
    let scope: readonly LoadedObject[] | undefined;
    return new BindingTable(from, this.relocation(from), (reference) => {
      scope ??= this.lateScope(from);
      return this.relocator.resolver.bind(from, reference, scope);
    });
  }

  bindings(from: LoadedObject): Binding[] {
    return this.tableOf(from).all();
  }

  /** The bindings that land as wanted. It costs little for the others. */
  bindingsInto(from: LoadedObject, isProvider: ProviderTest, isVersion?: VersionTest): Binding[] {
    const indexes = this.relocation(from)?.mayLandIn(isProvider, isVersion) ?? [];
    if (indexes.length === 0) return [];
    const bindings = this.tableOf(from).select(indexes);
    if (!from.isLazy) return bindings;
    return bindings.filter(
      ({ definition, reference }) =>
        definition && isProvider(definition.object) && (isVersion?.(reference.version, definition.object) ?? true),
    );
  }

  bindsInto(from: LoadedObject, provider: LoadedObject): boolean {
    return (
      this.relocation(from)?.bindsPlainlyTo(provider) ||
      this.bindingsInto(from, (object) => object === provider).length > 0
    );
  }

  isRelocatedBefore(first: LoadedObject, second: LoadedObject): boolean {
    // A program copies what its libraries hold, so every loader takes them first.
    if (first.isProgram && second.role === "library" && second.atStartup) return false;
    return this.turnOf(first) < this.turnOf(second);
  }

  /**
   * The bindings that the loader makes without a word, but that may not work: thread-local on one side
   * only, or to an IFUNC in an object that is relocated later or that `from` does not name.
   */
  unusual(from: LoadedObject): Binding[] {
    const relocation = this.relocation(from);
    if (!relocation) return [];
    const mayBeUnready = (object: LoadedObject): boolean =>
      object !== from && (this.isRelocatedBefore(from, object) || !from.edges?.some((edge) => edge.object === object));
    const table = this.tableOf(from);
    const indexes = relocation.mayBeUnusual(mayBeUnready).filter((index) => {
      const definition = table.definition(index);
      if (!definition) return false;
      const type = definition.object.file.symbols.type(definition.symbol);
      const wantsTls = from.file.symbols.type(relocation.references.symbolOf(index)) === STT.TLS;
      return wantsTls !== (type === STT.TLS) || (type === STT.IFUNC && mayBeUnready(definition.object));
    });
    return table.select(indexes);
  }

  /** What stops a load's objects from being relocated, in the order in which the loader would meet it. */
  failures(load: Load): Failure[] {
    const doubtful = load === this.loneStart?.load ? objectsThatMayFail(load) : load.added;
    const failing = new Set(doubtful.filter((object) => this.relocation(object)?.failures.length));
    if (failing.size === 0) return [];
    const inOrder = relocationOrderOf(load).filter((object) => failing.has(object));
    return inOrder.flatMap((object) => this.relocation(object)?.failures ?? []);
  }

  /** Calls that loading let wait, and that would end the process if they were made now. */
  lazyFailures(objects: readonly LoadedObject[]): Failure[] {
    const lazy = objects.filter(({ isLazy }) => isLazy);
    return lazy.flatMap((from) => {
      const missing = this.deferred(from).filter(({ reference, definition }) => !definition && !reference.weak);
      const scope = missing.length > 0 ? this.lateScope(from) : [];
      return missing.map(({ reference }) => unresolved(from, reference, scope));
    });
  }

  /** musl lets a reference to data wait too. When `promoted` at last defines it, its slot has become read-only. */
  lateWriteFailures(promoted: readonly LoadedObject[]): Failure[] {
    if (this.dialect.bindsAtCallTime || promoted.length === 0) return [];
    return this.scheduled()
      .filter(({ file }) => file.segments.relro)
      .flatMap((from) => this.deferred(from))
      .filter(
        ({ reference, definition }) => !(reference.flags & CALL) && definition && promoted.includes(definition.object),
      )
      .map(({ from, reference }) => badLibrary({ kind: "late-write" }, { requester: from, reference }));
  }

  private scheduled(): LoadedObject[] {
    return unique([...this.relocations.keys(), ...this.waiting.flatMap(({ objects }) => objects)]);
  }

  private deferred(from: LoadedObject): Binding[] {
    if (!from.isLazy) return [];
    const relocation = this.relocation(from);
    return this.bindings(from).filter((_, index) => relocation?.definition(index) === undefined);
  }

  /** musl retries what waits against the global list alone. */
  private lateScope(from: LoadedObject): readonly LoadedObject[] {
    return this.dialect.bindsAtCallTime ? scopeOf(from) : (from.scope[0]?.searchList ?? []);
  }

  /** The start of the program, while it waits and nothing else has been loaded. A lazy call must see all of it done. */
  private get loneStart(): Waiting | undefined {
    const first = this.waiting[0];
    const isLone = this.waiting.length === 1 && first?.load.request.kind === "start" && !first.load.mode.lazy;
    return isLone ? first : undefined;
  }

  private turnOf(object: LoadedObject): number {
    const start = this.loneStart;
    if (start) return relocationOrderOf(start.load).indexOf(object);
    this.flush();
    return this.turns.get(object) ?? 0;
  }

  private relocation(object: LoadedObject): Relocation | null {
    const start = this.loneStart;
    if (!start) this.flush();
    else if (!this.relocations.get(object)) this.relocateEarly(object, start);
    return this.relocations.get(object) ?? null;
  }

  private relocateEarly(object: LoadedObject, start: Waiting): void {
    if (!start.objects.includes(object)) return;
    const { relocator } = this;
    const scope = ownScope(object, start.scope);
    const plain = findPlainBindings(object, scope, relocator);
    if (!plain || meetsUnique(plain, relocator.resolver)) this.flush(object);
    else this.relocations.set(object, new Relocation(object, scope, relocator, plain));
  }
}

function ownScope(object: LoadedObject, scope: readonly LoadedObject[]): readonly LoadedObject[] {
  return object.isSymbolic ? unique([object, ...scope]) : scope;
}

import type { Rtld } from "../../system/rtld";
import type { Dialect } from "../dialect";
import type { Definition, Failure, LoadedObject } from "../model";
import { findPlainBindings, MOST_OBJECTS, type PlainBindings } from "./plain-bindings";
import { CALL, type Reference, referencesOf } from "./references";
import type { Resolver } from "./resolver";

export interface Relocator {
  readonly dialect: Dialect;
  readonly resolver: Resolver;
  readonly rtld: Rtld;
}

/** One object's references, bound in the scope that it had when it was loaded. */
export class Relocation {
  readonly references: readonly Reference[];
  readonly failures: Failure[] = [];
  private readonly plain: PlainBindings | null;
  private readonly others = new Map<number, Definition | null>();

  constructor(
    private readonly from: LoadedObject,
    private readonly scope: readonly LoadedObject[],
    private readonly relocator: Relocator,
  ) {
    const { dialect, rtld } = relocator;
    const { list } = referencesOf(from.file);
    this.references = list;
    const firstWins = !dialect.weakGivesWay && dialect.searchesPastNamedLibrary;
    this.plain =
      firstWins && !from.isLazy && scope.length <= MOST_OBJECTS ? findPlainBindings(from, scope, dialect, rtld) : null;
    if (this.plain) {
      const { symbols } = this.plain;
      for (let index = symbols.indexOf(0); index >= 0; index = symbols.indexOf(0, index + 1)) this.bind(index);
      for (let place = 0; place < scope.length; place++) {
        const provider = scope[place] as LoadedObject;
        if (!provider.atStartup && this.plainInto(place).length > 0) keepLoaded(from, provider);
      }
    } else for (let index = 0; index < list.length; index++) this.bind(index);
    if (dialect.bindsCallsFirst) this.failures.sort((a, b) => callFlag(b) - callFlag(a));
  }

  /** Undefined while a lazy reference waits. */
  definition(index: number): Definition | null | undefined {
    const symbol = this.plain?.symbols[index];
    if (!symbol) return this.others.get(index);
    return { object: this.scope[(this.plain.providers[index] as number) - 1] as LoadedObject, symbol };
  }

  /** The places of the references that may have bound to one of `objects`, found without visiting the rest. */
  mayLandIn(objects: ReadonlySet<LoadedObject>): Iterable<number> {
    if (!this.plain) return this.references.keys();
    const indexes = [...this.others.keys()];
    this.scope.forEach((object, place) => {
      if (objects.has(object)) for (const index of this.plainInto(place)) indexes.push(index);
    });
    return indexes;
  }

  private plainInto(place: number): number[] {
    const { providers, symbols } = this.plain as PlainBindings;
    const indexes: number[] = [];
    for (let index = providers.indexOf(place + 1); index >= 0; index = providers.indexOf(place + 1, index + 1)) {
      if (symbols[index] !== 0) indexes.push(index);
    }
    return indexes;
  }

  private bind(index: number): void {
    const { from, scope } = this;
    const { dialect, resolver } = this.relocator;
    const reference = this.references[index] as Reference;
    const mayWait = from.isLazy && dialect.mayDefer(from, reference);
    if (mayWait && dialect.bindsAtCallTime) return;
    const found = resolver.bind(
      from,
      reference,
      this.plain?.providers[index] === 0 && !dialect.lastResort ? [] : scope,
    );
    if (!found && mayWait && !reference.weak) return;
    this.others.set(index, found);
    const failure = found
      ? dialect.bindingFault(from, reference, found)
      : reference.weak
        ? null
        : unresolved(from, reference, scope);
    if (failure) {
      this.failures.push(failure);
      resolver.uniques.noteFailure();
    }
    if (found) keepLoaded(from, found.object);
  }
}

const callFlag = ({ reference }: Failure): number => (reference?.flags ?? 0) & CALL;

export function unresolved(from: LoadedObject, reference: Reference, searched: readonly LoadedObject[]): Failure {
  return { kind: "undefined-symbol", requester: from, reference, searched };
}

/** What a permanent object binds to becomes permanent too. */
export function keepLoaded(user: LoadedObject, provider: LoadedObject): void {
  if (provider.atStartup) return;
  if (user.atStartup) provider.isPinned = true;
  else user.uses.add(provider);
}

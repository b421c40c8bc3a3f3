// Relocating an object binds each of its references to a definition, in the scope that the object has
// at that moment. A strong reference that finds nothing fails the load; a weak one becomes zero. Under
// lazy binding a call waits until it is first made. See _dl_relocate_object in glibc, and do_relocs in
// musl.

import type { Version } from "../../elf/versions";
import type { Rtld } from "../../system/rtld";
import type { Dialect } from "../dialect";
import type { Definition, Failure, LoadedObject } from "../model";
import type { Offer } from "./find-offer";
import { findPlainBindings, type PlainBindings } from "./offers";
import { CALL, type Reference, type References, referencesOf } from "./references";
import type { Resolver } from "./resolver";

export interface Relocator {
  readonly dialect: Dialect;
  readonly resolver: Resolver;
  readonly rtld: Rtld;
}

/** These pick bindings by the object that they land in, and by the version that their reference wants. */
export type ProviderTest = (object: LoadedObject) => boolean;
export type VersionTest = (version: Version | null, object: LoadedObject) => boolean;

/** One object's references, bound in the scope that it had when it was loaded. */
export class Relocation {
  readonly references: References;
  readonly failures: Failure[] = [];
  /** The bindings that the resolver made, by the number of their reference. */
  private others: Map<number, Definition | null> | undefined = undefined;

  constructor(
    private readonly from: LoadedObject,
    private readonly scope: readonly LoadedObject[],
    private readonly relocator: Relocator,
    private readonly plain = findPlainBindings(from, scope, relocator),
  ) {
    this.references = referencesOf(from.file);
    if (plain) this.bindExceptions(plain);
    else for (let index = 0; index < this.references.count; index++) this.bind(index);
    if (relocator.dialect.bindsCallsFirst) this.failures.sort((a, b) => callFlag(b) - callFlag(a));
  }

  /** Undefined while a lazy reference waits. */
  definition(index: number): Definition | null | undefined {
    if (!this.plain) return this.others?.get(index);
    const isPlain = (this.plain.first.symbols[index] as number) > 0;
    return isPlain ? firstOffered(this.plain, index) : (this.others?.get(index) ?? null);
  }

  /** Whether some reference is sure to bind to this object. */
  bindsPlainlyTo(object: LoadedObject): boolean {
    return this.plain?.first.isTaken[this.plain.providers.indexOf(object)] ?? false;
  }

  /** The references that land as wanted, and those that still wait, in order. It does not visit the rest. */
  mayLandIn(isProvider: ProviderTest, isVersion?: VersionTest): number[] {
    const indexes: number[] = [];
    const { plain } = this;
    plain?.providers.forEach((object, place) => {
      if (!plain.first.isTaken[place] || !isProvider(object)) return;
      const { pairs, versions } = plain.first.offers[place] as Offer;
      const wanted = isVersion ? versions.filter((version) => isVersion(version, object)) : versions;
      if (wanted.length === 0) return;
      const some = wanted.length === versions.length ? null : new Set(wanted);
      for (let at = 0; at < pairs.length; at += 2) {
        const index = pairs[at] as number;
        if (plain.first.isPlainlyFrom(index, place) && (!some || some.has(this.references.versionOf(index))))
          indexes.push(index);
      }
    });
    this.others?.forEach((definition, index) => {
      if (!definition || !isProvider(definition.object)) return;
      if (!isVersion || isVersion(this.references.versionOf(index), definition.object)) indexes.push(index);
    });
    return this.withWaiting(indexes);
  }

  /** The same for plain bindings to an IFUNC, along with every binding that is not plain. */
  mayBeUnusual(isProvider: ProviderTest): number[] {
    const indexes: number[] = [];
    const { plain } = this;
    plain?.providers.forEach((object, place) => {
      const { ifuncs } = plain.first.offers[place] as Offer;
      if (ifuncs.length === 0 || !isProvider(object)) return;
      for (const index of ifuncs) if (plain.first.isPlainlyFrom(index, place)) indexes.push(index);
    });
    this.others?.forEach((definition, index) => {
      if (definition) indexes.push(index);
    });
    return this.withWaiting(indexes);
  }

  /** A reference that waits may yet bind anywhere. */
  private withWaiting(indexes: number[]): number[] {
    const count = this.from.isLazy ? this.references.count : 0;
    for (let index = 0; index < count; index++) if (this.definition(index) === undefined) indexes.push(index);
    return indexes.length > 1 ? indexes.sort((a, b) => a - b) : indexes;
  }

  private bindExceptions({ first, providers }: PlainBindings): void {
    for (let at = 0; at < first.exceptions.length; at++) this.bind(first.exceptions[at] as number);
    // Start-up binds only to objects that stay anyway.
    if (this.from.atStartup) return;
    for (let place = 0; place < providers.length; place++) {
      if (first.isTaken[place]) keepLoaded(this.from, providers[place] as LoadedObject);
    }
  }

  private bind(index: number): void {
    const { from, scope } = this;
    const { dialect, resolver } = this.relocator;
    const reference = this.references.at(index);
    const mayWait = from.isLazy && dialect.mayDefer(from, reference);
    if (mayWait && dialect.bindsAtCallTime) return;
    const found = resolver.bind(from, reference, scope, this.plain ? firstOffered(this.plain, index) : undefined);
    if (!found && mayWait && !reference.weak) return;
    this.others ??= new Map();
    this.others.set(index, found);
    const failure = found
      ? dialect.bindingFault(from, reference, found)
      : reference.weak && !dialect.missIsFatal(reference, scope)
        ? null
        : unresolved(from, reference, scope);
    if (failure) {
      this.failures.push(failure);
      resolver.uniques.noteFailure();
    }
    if (found) keepLoaded(from, found.object);
  }
}

function firstOffered({ first, providers }: PlainBindings, index: number): Definition | null {
  const symbol = Math.abs(first.symbols[index] as number);
  return symbol === 0 ? null : { object: providers[(first.ranks[index] as number) - 1] as LoadedObject, symbol };
}

/** Whether some reference finds a unique symbol first, and so depends on the lookups that were made before it. */
export function meetsUnique(plain: PlainBindings, resolver: Resolver): boolean {
  return plain.first.exceptions.some((index) => {
    const definition = firstOffered(plain, index);
    return definition !== null && resolver.isUnique(definition);
  });
}

const callFlag = ({ reference }: Failure): number => (reference?.flags ?? 0) & CALL;

export function unresolved(from: LoadedObject, reference: Reference, searched: readonly LoadedObject[]): Failure {
  return { kind: "undefined-symbol", requester: from, reference, searched };
}

/** What a permanent object binds to becomes permanent too. */
export function keepLoaded(user: LoadedObject, provider: LoadedObject): void {
  if (provider.atStartup) return;
  if (user.atStartup) provider.isPinned = true;
  else user.uses = (user.uses ?? new Set()).add(provider);
}

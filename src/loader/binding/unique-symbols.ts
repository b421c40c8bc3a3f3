// C++ requires one instance of an inline function's static variable, however many libraries hold a copy
// and whatever their scopes. So g++ gives such a symbol the binding STB_GNU_UNIQUE, and the loader keeps
// a table for the whole process: the first lookup that lands on one records it, and every later lookup
// gets that one. Its object can then never be unloaded. See do_lookup_unique in glibc.

import { gnuHash, isNameAt, type SymbolName } from "../../elf/symbol-name";
import type { Definition, LoadedObject } from "../model";

interface Entry {
  readonly name: SymbolName;
  readonly definition: Definition;
  /** The count of loads relocated when it was made; or null if dlsym made it, outside any load. */
  readonly load: number | null;
  /** The model goes on binding after a failure, to show all that is wrong. The loader would have stopped. */
  readonly isAfterFailure: boolean;
}

function nameOf({ object, symbol }: Definition): SymbolName {
  const { symbols } = object.file;
  const { bytes } = symbols.strings;
  const start = symbols.nameOffset(symbol);
  return { bytes, start, hash: gnuHash(bytes, start) };
}

export class UniqueSymbols {
  /** By the hash of the name. */
  private readonly entries = new Map<number, Entry[]>();
  private readonly failedLoads = new Set<number>();
  private loads = 0;
  private hasFailed = false;

  share(found: Definition, by: "relocation" | "dlsym", name = nameOf(found)): Definition {
    const alike = this.entries.get(name.hash);
    const known = alike?.find((entry) => isNameAt(name, entry.name.bytes, entry.name.start));
    if (known) return known.definition;
    const isInLoad = by === "relocation";
    const entry = {
      name,
      definition: found,
      load: isInLoad ? this.loads : null,
      isAfterFailure: isInLoad && this.hasFailed,
    };
    if (alike) alike.push(entry);
    else this.entries.set(name.hash, [entry]);
    return found;
  }

  /** The objects that can never be unloaded. What a failed load bound to joins them only when a later load succeeds. */
  owners(): Set<LoadedObject> {
    let lastGood = this.loads;
    while (this.failedLoads.has(lastGood)) lastGood--;
    const settled = [...this.entries.values()].flat().filter(({ load }) => load === null || load <= lastGood);
    return new Set(settled.map(({ definition }) => definition.object));
  }

  beginLoad(): void {
    this.loads++;
    this.hasFailed = false;
  }

  noteFailure(): void {
    this.hasFailed = true;
  }

  /** Undoes the latest load. */
  rollBack(): void {
    this.failedLoads.add(this.loads);
    this.drop(({ isAfterFailure, load }) => isAfterFailure && load === this.loads);
    this.hasFailed = false;
  }

  forget(removed: ReadonlySet<LoadedObject>): void {
    this.drop(({ definition }) => removed.has(definition.object));
  }

  private drop(isGone: (entry: Entry) => boolean): void {
    for (const [hash, alike] of this.entries)
      this.entries.set(
        hash,
        alike.filter((entry) => !isGone(entry)),
      );
  }
}

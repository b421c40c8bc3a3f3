import type { Definition, LoadedObject } from "../model";

interface Entry {
  readonly definition: Definition;
  /** The count of loads relocated when it was made; or null if dlsym made it, outside any load. */
  readonly load: number | null;
  /** The model goes on binding after a failure, to show all that is wrong. The loader would have stopped. */
  readonly isAfterFailure: boolean;
}

/** The one definition that a process uses for each name with unique binding: the first that any lookup lands on. */
export class UniqueSymbols {
  private readonly entries = new Map<string, Entry>();
  private readonly failedLoads = new Set<number>();
  private loads = 0;
  private hasFailed = false;

  share(found: Definition, by: "relocation" | "dlsym"): Definition {
    const name = found.object.file.symbols.name(found.symbol);
    const known = this.entries.get(name);
    if (known) return known.definition;
    const isInLoad = by === "relocation";
    this.entries.set(name, {
      definition: found,
      load: isInLoad ? this.loads : null,
      isAfterFailure: isInLoad && this.hasFailed,
    });
    return found;
  }

  /** The objects that can never be unloaded. What a failed load bound to joins them only when a later load succeeds. */
  owners(): Set<LoadedObject> {
    let lastGood = this.loads;
    while (this.failedLoads.has(lastGood)) lastGood--;
    const settled = [...this.entries.values()].filter(({ load }) => load === null || load <= lastGood);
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
    for (const [name, entry] of this.entries)
      if (entry.isAfterFailure && entry.load === this.loads) this.entries.delete(name);
    this.hasFailed = false;
  }

  forget(removed: ReadonlySet<LoadedObject>): void {
    for (const [name, { definition }] of this.entries) if (removed.has(definition.object)) this.entries.delete(name);
  }
}

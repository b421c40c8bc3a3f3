/**
 * Indexes that higher layers work out from one object, such as a file or a process. The object holds
 * them without knowing what they are, so each is built once, on first use, and goes when its owner does.
 */
export class Derived<Owner> {
  #indexes: Map<unknown, unknown> | undefined;

  constructor(private readonly owner: Owner) {}

  get<T>(Index: new (owner: Owner) => T): T {
    this.#indexes ??= new Map();
    let index = this.#indexes.get(Index) as T | undefined;
    if (index === undefined) {
      index = new Index(this.owner);
      this.#indexes.set(Index, index);
    }
    return index;
  }
}

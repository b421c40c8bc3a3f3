// A position in a mangled name, and what has been read so far that later parts may refer back to.

import type { Node } from "./nodes";

/** Thrown for a name that breaks the grammar or a bound. It is no Error, since a stack trace costs more than a name. */
export class Unreadable {}

/** Far above real names, and far below what the stack holds. */
export const MOST_DEPTH = 256;

/** The productions that contain one another. Their files reach each other through the reader, which counts the depth. */
export type Grammar = Readonly<
  Record<"encoding" | "type" | "expression" | "templateArgument", (reader: Reader) => Node>
>;

export function sequenceNumber(digits: string): number {
  return digits === "" ? 0 : Number.parseInt(digits, 36) + 1;
}

export class Reader {
  /** Each prefix and each compound type is numbered as it ends, and `S_`, `S0_`, `S1_`... repeat it. */
  readonly substitutions: Node[] = [];
  /** A constructor has no name of its own, and is shown under this one. */
  lastIdentifier = "";
  /** In `operator T<int>`, the arguments are the operator's and not `T`'s. */
  isInConversion = false;
  /** Until one is met, no substitution can stand for a module. */
  hasModules = false;
  #at = 0;
  #depth = 0;

  constructor(
    readonly text: string,
    readonly grammar: Grammar,
    /** GCC writes `A::x` in an expression in a way of its own, which cannot be told from the ABI's until later. */
    readonly scopeStyle: "abi" | "gcc",
  ) {}

  get isAtEnd(): boolean {
    return this.#at >= this.text.length;
  }

  /** Empty at the end. */
  peek(length = 1): string {
    return this.text.slice(this.#at, this.#at + length);
  }

  isAtDigit(): boolean {
    const code = this.text.charCodeAt(this.#at);
    return code >= 0x30 && code <= 0x39;
  }

  take(length: number): string {
    if (this.#at + length > this.text.length) this.fail();
    this.#at += length;
    return this.text.slice(this.#at - length, this.#at);
  }

  accept(code: string): boolean {
    const isThere =
      this.text.charCodeAt(this.#at) === code.charCodeAt(0) &&
      (code.length === 1 || this.text.startsWith(code, this.#at));
    if (isThere) this.#at += code.length;
    return isThere;
  }

  expect(code: string): void {
    if (!this.accept(code)) this.fail();
  }

  /** Takes what a sticky pattern matches here, which may be nothing. */
  match(pattern: RegExp): string {
    pattern.lastIndex = this.#at;
    return pattern.test(this.text) ? this.take(pattern.lastIndex - this.#at) : "";
  }

  number(): number {
    if (!this.isAtDigit()) this.fail();
    let value = 0;
    while (this.isAtDigit()) value = value * 10 + this.text.charCodeAt(this.#at++) - 0x30;
    return value;
  }

  /** `_` is 0, `0_` is 1, and so on. */
  ordinal(): number {
    const value = this.isAtDigit() ? this.number() + 1 : 0;
    this.expect("_");
    return value;
  }

  /** The same in base 36. */
  sequenceId(): number {
    const digits = this.match(/[0-9A-Z]+/y);
    this.expect("_");
    return sequenceNumber(digits);
  }

  read(production: keyof Grammar): Node {
    return this.nested(this.grammar[production]);
  }

  nested<T>(read: (reader: Reader) => T): T {
    if (++this.#depth > MOST_DEPTH) this.fail();
    const result = read(this);
    this.#depth--;
    return result;
  }

  /** Reads up to and including `end`. */
  readUntil(end: string, production: keyof Grammar): Node[] {
    const items: Node[] = [];
    while (!this.accept(end)) items.push(this.read(production));
    return items;
  }

  substitutable(node: Node): Node {
    this.substitutions.push(node);
    return node;
  }

  fail(): never {
    throw new Unreadable();
  }
}

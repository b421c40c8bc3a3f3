// The tree that a mangled name is read into. Most of the grammar only puts fixed text around its
// parts, and becomes a `phrase`. The other kinds are those that print differently in different places.

/** A string is fixed text, or an identifier with its scopes. Most nodes are such, and so cost no object. */
export type Node = string | Compound;

export type Compound =
  /** `isPrimary` if, as an operand, it needs no parentheses. */
  | { readonly kind: "phrase"; readonly parts: readonly Node[]; readonly isPrimary: boolean }
  | { readonly kind: "operand"; readonly of: Node }
  /** Items with commas between them. As a template argument, it is an argument pack. */
  | { readonly kind: "list"; readonly items: readonly Node[] }
  | Template
  /** A C++20 module, which is numbered among the substitutions although it is no type. */
  | { readonly kind: "module"; readonly name: string }
  | { readonly kind: "template-parameter"; readonly index: number }
  | { readonly kind: "pack-expansion"; readonly pattern: Node }
  | { readonly kind: "pack-size"; readonly pack: Node }
  | { readonly kind: "lambda-signature"; readonly of: Node; readonly declared: readonly string[] }
  | { readonly kind: "qualified"; readonly type: Node; readonly qualifiers: readonly string[] }
  | { readonly kind: "pointer"; readonly to: Node; readonly sign: "*" | "&" | "&&" }
  | { readonly kind: "member-pointer"; readonly to: Node; readonly owner: Node }
  | { readonly kind: "array"; readonly of: Node; readonly size: Node }
  | FunctionType
  | NamedFunction;

export interface Template {
  readonly kind: "template";
  readonly name: Node;
  readonly arguments: readonly Node[];
  /** Its requires-clause, which is shown after the signature of a function. */
  readonly constraint: Node | null;
}

export interface FunctionType {
  readonly kind: "function-type";
  readonly returns: Node | null;
  readonly parameters: Node;
  /** What follows the parameters: ` const`, ` &&`, ` noexcept`. */
  readonly suffix: readonly Node[];
}

export interface NamedFunction {
  readonly kind: "function";
  readonly name: Name;
  readonly type: FunctionType;
}

/** A name, with what it tells about the signature that may follow it. */
export interface Name {
  readonly node: Node;
  readonly role: "ordinary" | "structor" | "conversion";
  /** Its last component, if that is a template. The signature's template parameters stand for its arguments. */
  readonly template: Template | null;
  /** Whether the first parameter is declared with `this`. */
  readonly hasExplicitObject: boolean;
  /** A member function's ` const` and ` &`. */
  readonly qualifiers: readonly string[];
  readonly place: "global" | "scoped" | "local";
}

export function is<Kind extends Compound["kind"]>(node: Node, kind: Kind): node is Extract<Compound, { kind: Kind }> {
  return typeof node !== "string" && node.kind === kind;
}

export function phrase(...parts: Node[]): Node {
  return { kind: "phrase", parts, isPrimary: false };
}

export function primary(...parts: Node[]): Node {
  return { kind: "phrase", parts, isPrimary: true };
}

export function scoped(scope: Node, name: Node): Node {
  return typeof scope === "string" && typeof name === "string" ? `${scope}::${name}` : primary(scope, "::", name);
}

export function operand(of: Node): Node {
  return { kind: "operand", of };
}

export function list(items: readonly Node[]): Node {
  return { kind: "list", items };
}

// A tree to text, spaced as c++filt spaces it.
//
// Template parameters are replaced here and not while reading, because a substitution that repeats
// `T_` means the first argument of whichever function it is repeated in.

import { remembered } from "../../base/collections";
import { type Compound, type FunctionType, is, type NamedFunction, type Node } from "./nodes";
import { MOST_DEPTH, Unreadable } from "./reader";

/** C writes a type around what it declares: `int (*` and `) [3]`. */
interface Declarator {
  readonly left: string;
  readonly right: string;
  /** A pointer to a function or an array needs parentheses. */
  readonly shape: "plain" | "function" | "array";
}

/** What template parameters mean at one place in the tree. */
interface Context {
  readonly templateArguments: readonly Node[];
  /** Where those arguments were written. */
  readonly outer: Context | null;
  /** In a lambda's signature they are its own: those that it declares, and then one for each `auto`. */
  readonly lambda: readonly string[] | null;
  /** The element that a pack expansion is at. Printing a pack records its size here. */
  readonly expansion: { readonly index: number; size: number | null } | null;
}

export interface Bounds {
  readonly characters: number;
  /** Empty packs print nothing, so the length of the text does not bound the work. */
  readonly steps: number;
}

const OUTERMOST: Context = { templateArguments: [], outer: null, lambda: null, expansion: null };

function plain(left: string): Declarator {
  return { left, right: "", shape: "plain" };
}

function pointerTo({ left, right, shape }: Declarator, sign: string): Declarator {
  const isMember = sign.endsWith("::*");
  if (shape === "plain") return { left: left + (isMember ? " " : "") + sign, right, shape };
  const isSpaced = shape === "array" || (!left.endsWith(" ") && (isMember || !/[(*]$/.test(left)));
  return { left: `${left}${isSpaced ? " " : ""}(${sign}`, right: `)${right}`, shape: "plain" };
}

export class Printer {
  #depth = 0;
  #steps = 0;
  readonly #firstContexts = new Map<Node, Context>();
  readonly #openReferents: Node[] = [];

  constructor(readonly bounds: Bounds) {}

  text(part: Node, context = OUTERMOST): string {
    if (typeof part === "string") return part;
    const { left, right } = this.#declarator(part, context);
    return left + right;
  }

  #declarator(node: Node, context: Context): Declarator {
    if (typeof node === "string") return plain(node);
    if (++this.#depth > MOST_DEPTH || ++this.#steps > this.bounds.steps) throw new Unreadable();
    const declarator = this.#print(node, context);
    if (declarator.left.length + declarator.right.length > this.bounds.characters) throw new Unreadable();
    this.#depth--;
    return declarator;
  }

  #print(node: Compound, context: Context): Declarator {
    switch (node.kind) {
      case "phrase":
        return plain(this.#joined(node.parts, context));
      case "operand": {
        const text = this.text(node.of, context);
        return plain(typeof node.of === "string" || (is(node.of, "phrase") && node.of.isPrimary) ? text : `(${text})`);
      }
      case "list":
        return plain(this.#list(node.items, context).text);
      case "template":
        return plain(this.#template(node.name, node.arguments, context));
      case "module":
        return plain(node.name);
      case "template-parameter":
        if (context.lambda) return plain(context.lambda[node.index] ?? `auto:${node.index + 1}`);
        return this.#declarator(...this.#resolved(node, context));
      case "pack-expansion":
        return plain(this.#expansion(node.pattern, context));
      case "pack-size":
        return plain(String(this.#elementOf(node.pack, 0, context).size ?? 0));
      case "lambda-signature":
        return plain(this.text(node.of, { ...context, lambda: node.declared }));
      case "qualified":
        return this.#qualified(node.type, node.qualifiers, context);
      case "pointer":
        if (node.sign === "*") return pointerTo(this.#declarator(node.to, context), "*");
        return this.#reference(node.to, node.sign, context);
      case "member-pointer":
        return pointerTo(this.#declarator(node.to, context), `${this.text(node.owner, context)}::*`);
      case "array": {
        const { left, right, shape } = this.#declarator(node.of, context);
        const inner = shape === "array" ? right.trimStart() : right;
        return { left, right: ` [${this.text(node.size, context)}]${inner}`, shape: "array" };
      }
      case "function-type":
        return this.#functionType(node, context);
      case "function":
        return plain(this.#function(node, context));
    }
  }

  #joined(parts: readonly Node[], context: Context): string {
    let text = "";
    for (const part of parts) text += this.text(part, context);
    return text;
  }

  /** The argument that a template parameter stands for, and where it was written. Any other node stands for itself. */
  #resolved(node: Node, context: Context): [Node, Context] {
    if (!is(node, "template-parameter") || context.lambda) return [node, context];
    const { templateArguments, outer, expansion } = context;
    const argument = templateArguments[node.index];
    if (!argument || !outer) throw new Unreadable();
    if (!is(argument, "list") || !expansion) return [argument, outer];
    expansion.size ??= argument.items.length;
    return [argument.items[expansion.index] ?? "", outer];
  }

  #elementOf(pattern: Node, index: number, context: Context): { text: string; size: number | null } {
    const expansion = { index, size: null };
    const text = this.text(pattern, { ...context, expansion });
    return { text, size: expansion.size };
  }

  #expansion(pattern: Node, context: Context): string {
    const { text, size } = this.#elementOf(pattern, 0, context);
    if (size === null) return `${this.text({ kind: "operand", of: pattern }, context)}...`;
    const element = (index: number): string => (index === 0 ? text : this.#elementOf(pattern, index, context).text);
    return Array.from({ length: size }, (_, index) => element(index)).join(", ");
  }

  #template(name: Node, templateArguments: readonly Node[], context: Context): string {
    const head = this.text(name, context);
    const { text, last } = this.#list(templateArguments, context);
    // Two brackets are kept apart, as C++98 required. An empty pack between them counts as doing so.
    return head + (head.endsWith("<") ? " <" : "<") + text + (last.endsWith(">") ? " >" : ">");
  }

  /** An empty pack prints nothing, and at the end of a list no comma either. */
  #list(items: readonly Node[], context: Context): { text: string; last: string } {
    let text = "";
    let last = "";
    let commas = "";
    for (const item of items) {
      last = this.text(item, context);
      if (last !== "") text += commas + last;
      commas = last === "" ? `${commas}, ` : ", ";
    }
    return { text, last };
  }

  /** `const T` has one `const`, even where T has its own. */
  #qualified(type: Node, qualifiers: readonly string[], context: Context): Declarator {
    const inner = this.#declarator(type, context);
    if (inner.shape === "function") return pointerTo(inner, qualifiers.join(""));
    const left = qualifiers.reduce(
      (text, each) => (text.endsWith(each) ? text.slice(0, -each.length) : text),
      inner.left,
    );
    return { ...inner, left: left + qualifiers.join("") };
  }

  /** A reference to a reference collapses, and is `&&` only if both are. */
  #reference(to: Node, sign: string, context: Context): Declarator {
    const [target, inner] = this.#resolved(to, this.#contextOfReferent(to, context));
    const collapses = is(target, "pointer") && target.sign !== "*";
    this.#openReferents.push(to);
    const declarator = this.#declarator(collapses ? target.to : target, inner);
    this.#openReferents.pop();
    return pointerTo(declarator, collapses && sign === "&&" ? target.sign : sign);
  }

  /**
   * Where `T&` is repeated in another function, binutils goes on showing the first function's T. The compiler meant
   * the second's, but a name is only found if it reads as it does in `nm -C` and in the linker's errors.
   */
  #contextOfReferent(referent: Node, context: Context): Context {
    if (!is(referent, "template-parameter") || context.lambda || this.#openReferents.includes(referent)) return context;
    const { templateArguments, outer } = remembered(this.#firstContexts, referent, () => context);
    return { ...context, templateArguments, outer };
  }

  #functionType({ returns, parameters, suffix }: FunctionType, context: Context, name = () => ""): Declarator {
    const result = returns ? this.#declarator(returns, context) : plain("");
    return {
      left: `${result.left}${returns && result.right === "" ? " " : ""}${name()}`,
      right: `(${this.text(parameters, context)})${this.#joined(suffix, context)}${result.right}`,
      shape: "function",
    };
  }

  #function({ name, type }: NamedFunction, context: Context): string {
    const { template, role, node } = name;
    const own = template ? { ...context, templateArguments: template.arguments, outer: context } : context;
    // The type in a conversion's name belongs to its signature.
    const { left, right } = this.#functionType(type, own, () => this.text(node, role === "conversion" ? own : context));
    return left + right;
  }
}

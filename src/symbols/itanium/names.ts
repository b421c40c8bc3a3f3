// <name>: identifiers with their length in front, operators, constructors and lambdas, and the
// scopes and template arguments around them. `N2ns1fIiEE` is `ns::f<int>`.

import { is, list, type Name, type Node, phrase, scoped, type Template } from "./nodes";
import { type Reader, sequenceNumber } from "./reader";
import { BINARY_OPERATORS, BUILTIN_TYPES, OTHER_OPERATORS, PREFIX_OPERATORS, STANDARD_CLASSES } from "./vocabulary";

export function readIdentifier(reader: Reader): string {
  const text = reader.take(reader.number() || reader.fail());
  reader.lastIdentifier = text.startsWith("_GLOBAL__N") ? "(anonymous namespace)" : text;
  return reader.lastIdentifier;
}

/** In the order in which they are shown, which is the reverse of the mangled one. */
export function readQualifiers(reader: Reader): string[] {
  const qualifiers: string[] = [];
  if (reader.accept("r")) qualifiers.unshift(" restrict");
  if (reader.accept("V")) qualifiers.unshift(" volatile");
  if (reader.accept("K")) qualifiers.unshift(" const");
  return qualifiers;
}

/** The types up to the end of a signature. A lone `void` means that there are none. */
export function readParameters(reader: Reader): Node {
  const types: Node[] = [];
  do types.push(reader.read("type"));
  while (!reader.isAtEnd && !/^([E.Q]|[RO]E)/.test(reader.peek(2)));
  return list(types.length === 1 && types[0] === BUILTIN_TYPES.get("v") ? [] : types);
}

export function readTemplateParameter(reader: Reader): Node {
  reader.expect("T");
  return { kind: "template-parameter", index: reader.ordinal() };
}

/** `name`, with the template arguments that follow it if any do. */
export function withArguments(reader: Reader, name: Node): Node {
  if (!reader.accept("I")) return name;
  const { lastIdentifier, isInConversion } = reader;
  reader.isInConversion = false;
  const templateArguments: Node[] = [];
  let constraint: Node | null = null;
  while (!reader.accept("E")) {
    if (reader.accept("Q")) constraint = reader.read("expression");
    else templateArguments.push(reader.read("templateArgument"));
  }
  reader.lastIdentifier = lastIdentifier;
  reader.isInConversion = isInConversion;
  return { kind: "template", name, arguments: templateArguments, constraint };
}

function withAbiTags(reader: Reader, name: Node): Node {
  const tags: string[] = [];
  while (reader.accept("B")) tags.push(`[abi:${reader.take(reader.number())}]`);
  return tags.length > 0 ? phrase(name, ...tags) : name;
}

/** Whether a substitution starts here that stands for a scope or a type. One for a module is part of the next name. */
export function isAtSubstitution(reader: Reader): boolean {
  if (reader.peek() !== "S") return false;
  const digits = reader.hasModules ? /^S([0-9A-Z]*)_/.exec(reader.peek(8))?.[1] : undefined;
  return digits === undefined || !is(reader.substitutions[sequenceNumber(digits)] ?? "", "module");
}

export function readSubstitution(reader: Reader): Node {
  if (reader.accept("St")) return "std";
  const standard = STANDARD_CLASSES.get(reader.peek(2));
  if (!standard) {
    reader.expect("S");
    return reader.substitutions[reader.sequenceId()] ?? reader.fail();
  }
  reader.take(2);
  reader.lastIdentifier = standard[0];
  const node = phrase("std::", ...standard);
  return reader.peek() === "B" ? reader.substitutable(withAbiTags(reader, node)) : node;
}

function readOperatorName(reader: Reader): Node {
  const code = reader.take(2);
  if (code === "cv") {
    const { isInConversion } = reader;
    reader.isInConversion = true;
    const type = reader.read("type");
    reader.isInConversion = isInConversion;
    return phrase("operator ", type);
  }
  if (code === "li") return phrase('operator"" ', readIdentifier(reader));
  if (/^v\d/.test(code)) return phrase("operator ", readIdentifier(reader));
  const sign = BINARY_OPERATORS.get(code) ?? PREFIX_OPERATORS.get(code) ?? OTHER_OPERATORS.get(code) ?? reader.fail();
  return phrase(/^[a-z]/.test(sign) ? "operator " : "operator", sign.trimEnd());
}

export function isAtParameterDeclaration(reader: Reader): boolean {
  return /^T[ykntp]/.test(reader.peek(2));
}

/** A template parameter that is spelt out, as in `[]<typename T>(T)`. `sigil` starts the name that is made up for it. */
export function readParameterDeclaration(reader: Reader): { node: Node; sigil: string } {
  if (reader.accept("Ty")) return { node: phrase("typename"), sigil: "$T" };
  // A concept in place of `typename`.
  if (reader.accept("Tk")) return { node: reader.nested(readName).node, sigil: "$T" };
  if (reader.accept("Tn")) return { node: reader.read("type"), sigil: "$N" };
  if (reader.accept("Tp")) {
    const { node, sigil } = reader.nested(readParameterDeclaration);
    return { node: phrase(node, "..."), sigil };
  }
  reader.expect("Tt");
  const inner: Node[] = [];
  while (!reader.accept("E")) inner.push(reader.nested(readParameterDeclaration).node);
  return { node: phrase("template<", list(inner), "> class"), sigil: "$TT" };
}

function readLambda(reader: Reader): Node {
  const declared: string[] = [];
  const declarations: Node[] = [];
  while (isAtParameterDeclaration(reader)) {
    const { node, sigil } = readParameterDeclaration(reader);
    const name = `${sigil}${declared.length}`;
    declared.push(name);
    declarations.push(phrase(node, " ", name));
  }
  const head: Node[] = declared.length > 0 ? ["<", list(declarations), ">"] : [];
  const of = phrase(...head, "(", readParameters(reader), ")");
  reader.expect("E");
  return phrase("{lambda", { kind: "lambda-signature", of, declared }, `#${reader.ordinal() + 1}}`);
}

/** Tells apart things of one name in one function. It is not shown. */
function skipDiscriminator(reader: Reader): void {
  reader.match(/__\d+_|_\d+/y);
}

function readUntaggedName(reader: Reader): Node {
  if (reader.isAtDigit()) return readIdentifier(reader);
  // `L` marks internal linkage.
  if (reader.accept("L")) {
    const name = readIdentifier(reader);
    skipDiscriminator(reader);
    return name;
  }
  if (reader.match(/C[1-5]/y)) return phrase(reader.lastIdentifier || reader.fail());
  if (reader.match(/D[0-5]/y)) return phrase("~", reader.lastIdentifier || reader.fail());
  // An inherited constructor is shown under the name of the base class that follows.
  if (reader.match(/CI[1-5]/y)) {
    reader.read("type");
    return phrase(reader.lastIdentifier);
  }
  if (reader.accept("Ut")) return phrase(`{unnamed type#${reader.ordinal() + 1}}`);
  if (reader.accept("Ul")) return readLambda(reader);
  if (reader.accept("DC")) {
    const bindings: Node[] = [];
    while (!reader.accept("E")) bindings.push(phrase(readIdentifier(reader)));
    return phrase("[", list(bindings), "]");
  }
  return readOperatorName(reader);
}

/** The module that the next name belongs to, such as `std.compat` or `app:part`. Empty for the global module. */
export function readModule(reader: Reader): string {
  const earlier = reader.peek() === "S" ? readSubstitution(reader) : null;
  let name = earlier === null ? "" : is(earlier, "module") ? earlier.name : reader.fail();
  while (reader.accept("W")) {
    name += (reader.accept("P") ? ":" : name && ".") + readIdentifier(reader);
    reader.substitutable({ kind: "module", name });
    reader.hasModules = true;
  }
  return name;
}

export function readUnqualifiedName(reader: Reader): Node {
  const module = readModule(reader);
  const isFriend = reader.accept("F");
  const name = readUntaggedName(reader);
  const tagged = withAbiTags(reader, module ? phrase(name, "@", module) : name);
  return isFriend ? phrase(tagged, "[friend]") : tagged;
}

function roleAt(reader: Reader): Name["role"] {
  const code = reader.peek(2);
  return code === "cv" ? "conversion" : /^(C|D\d)/.test(code) ? "structor" : "ordinary";
}

function templateOf(node: Node): Template | null {
  return is(node, "template") ? node : null;
}

/** Only the first component of a nested name can be a type or a substitution. */
function readOutermostScope(reader: Reader): Node | null {
  if (isAtSubstitution(reader)) return readSubstitution(reader);
  if (reader.peek() === "T") return reader.substitutable(readTemplateParameter(reader));
  return /^D[tT]/.test(reader.peek(2)) ? reader.read("type") : null;
}

function readNestedName(reader: Reader): Name {
  const hasExplicitObject = reader.accept("H");
  const qualifiers = readQualifiers(reader);
  if (reader.accept("R")) qualifiers.push(" &");
  else if (reader.accept("O")) qualifiers.push(" &&");
  let node = readOutermostScope(reader);
  let role: Name["role"] = "ordinary";
  for (;;) {
    // `M` follows a variable whose initialiser holds a lambda.
    if (node) reader.accept("M");
    if (node && reader.peek() === "I") node = withArguments(reader, node);
    else {
      role = roleAt(reader);
      const name = readUnqualifiedName(reader);
      node = node ? scoped(node, name) : name;
    }
    if (reader.accept("E"))
      return { node, role, template: templateOf(node), hasExplicitObject, qualifiers, place: "scoped" };
    reader.substitutable(node);
  }
}

function globalName(node: Node, role: Name["role"] = "ordinary"): Name {
  return { node, role, template: templateOf(node), hasExplicitObject: false, qualifiers: [], place: "global" };
}

/** Something declared inside a function. That function is shown without its return type. */
function readLocalName(reader: Reader): Name {
  const owner = reader.read("encoding");
  reader.expect("E");
  const scope = is(owner, "function") ? { ...owner, type: { ...owner.type, returns: null } } : owner;
  const inArgument = reader.accept("d") ? `{default arg#${reader.ordinal() + 1}}::` : "";
  const entity = reader.accept("s") ? globalName(phrase("string literal")) : reader.nested(readName);
  skipDiscriminator(reader);
  return { ...entity, node: phrase(scope, "::", inArgument, entity.node), place: "local" };
}

export function readName(reader: Reader): Name {
  if (reader.accept("N")) return readNestedName(reader);
  if (reader.accept("Z")) return readLocalName(reader);
  const isInStd = reader.accept("St");
  if (!isInStd && isAtSubstitution(reader)) return globalName(withArguments(reader, readSubstitution(reader)));
  const role = roleAt(reader);
  const name = readUnqualifiedName(reader);
  const node = isInStd ? scoped("std", name) : name;
  return globalName(reader.peek() === "I" ? withArguments(reader, reader.substitutable(node)) : node, role);
}

// <expression> and <template-arg>. A template's signature keeps the expressions in its `decltype`
// and `enable_if` unevaluated, each operator ahead of its operands: `plT_Li1E` is `(T)+(1)`.

import {
  isAtParameterDeclaration,
  readIdentifier,
  readParameterDeclaration,
  readTemplateParameter,
  readUnqualifiedName,
  withArguments,
} from "./names";
import { is, list, type Node, operand, phrase, primary, scoped } from "./nodes";
import type { Reader } from "./reader";
import { BINARY_OPERATORS, CASTS, LITERAL_SUFFIXES, PREFIX_OPERATORS } from "./vocabulary";

function readOperand(reader: Reader): Node {
  return operand(reader.read("expression"));
}

function readList(reader: Reader, end = "E"): Node {
  return list(reader.readUntil(end, "expression"));
}

/** What stands between `L` and `E`: a value of a type, or a function or variable by its mangled name. */
function readLiteralBody(reader: Reader): Node {
  if (reader.match(/_?Z/y)) return reader.read("encoding");
  const code = reader.peek();
  const type = reader.read("type");
  const value = reader.match(/n?[0-9a-f_]*/y).replace("n", "-");
  const suffix = LITERAL_SUFFIXES.get(code);
  if (value === "") return type;
  if (suffix !== undefined) return phrase(value, suffix);
  if (code === "b" && /^[01]$/.test(value)) return phrase(value === "1" ? "true" : "false");
  // A floating-point value is written as its bytes.
  return phrase("(", type, ")", "fdeg".includes(code) ? `[${value}]` : value);
}

/** A name that is looked up only when the template is instantiated. */
function readUnresolvedName(reader: Reader, scope: Node | null = null): Node {
  reader.accept("on");
  const name = reader.accept("dn")
    ? phrase("~", reader.isAtDigit() ? readIdentifier(reader) : reader.read("type"))
    : readUnqualifiedName(reader);
  return withArguments(reader, scope ? scoped(scope, name) : name);
}

/** `A::B::x`. Its scope is a type, or in the ABI's style may be a series of identifiers that ends in `E`. */
function readScopedName(reader: Reader): Node {
  if (!reader.isAtDigit() || reader.scopeStyle === "gcc") return readUnresolvedName(reader, reader.read("type"));
  let scope = readUnresolvedName(reader);
  while (!reader.accept("E")) scope = readUnresolvedName(reader, scope);
  return readUnresolvedName(reader, scope);
}

function readFunctionParameter(reader: Reader): Node {
  if (reader.accept("T")) return primary("this");
  reader.match(/r?V?K?/y);
  return primary(`{parm#${reader.ordinal() + 1}}`);
}

function readNew(reader: Reader): Node {
  const placement = reader.accept("_") ? [] : ["(", readList(reader, "_"), ") "];
  const type = reader.read("type");
  const initializer: Node[] = reader.accept("E")
    ? []
    : reader.accept("pi")
      ? ["(", readList(reader), ")"]
      : [reader.read("expression")];
  return phrase("new ", ...placement, type, ...initializer);
}

function readFold(reader: Reader, code: string): Node {
  const sign = BINARY_OPERATORS.get(reader.take(2)) ?? reader.fail();
  const first = readOperand(reader);
  if (code === "fl") return phrase("(...", sign, first, ")");
  if (code === "fr") return phrase("(", first, sign, "...)");
  return phrase("(", first, sign, "...", sign, readOperand(reader), ")");
}

/** What follows `.member` or `[index]` in a braced list: another designator, or the value. */
function readDesignated(reader: Reader): Node {
  return /^d[ixX]/.test(reader.peek(2)) ? reader.read("expression") : phrase("=", readOperand(reader));
}

function readCall(reader: Reader): Node {
  const callee = reader.read("expression");
  const shown = is(callee, "function") ? phrase(operand(callee.name.node), ...callee.name.qualifiers) : null;
  return phrase(shown ?? operand(callee), "(", readList(reader), ")");
}

/** The address of a member function, or of one in a namespace, is shown without its parameters. */
function readAddress(reader: Reader): Node {
  const target = reader.read("expression");
  if (!is(target, "function")) return phrase("&", operand(target));
  const { node, place, qualifiers, template } = target.name;
  return phrase("&", operand(place === "scoped" && qualifiers.length === 0 && !template ? node : target));
}

function readOperation(reader: Reader, code: string): Node {
  const cast = CASTS.get(code);
  if (cast) return phrase(cast, "<", reader.read("type"), ">(", reader.read("expression"), ")");
  const prefix = PREFIX_OPERATORS.get(code);
  if (prefix) {
    const isPostfix = (code === "pp" || code === "mm") && !reader.accept("_");
    return isPostfix ? phrase(readOperand(reader), prefix) : phrase(prefix, readOperand(reader));
  }
  const sign = BINARY_OPERATORS.get(code) ?? reader.fail();
  const operation = phrase(readOperand(reader), sign, readOperand(reader));
  // A bare `>` would seem to close the template's arguments.
  return sign === ">" ? phrase("(", operation, ")") : operation;
}

export function readExpression(reader: Reader): Node {
  if (reader.accept("L")) {
    const literal = readLiteralBody(reader);
    reader.expect("E");
    return literal;
  }
  if (reader.peek() === "T") return readTemplateParameter(reader);
  if (reader.isAtDigit() || /^[od]n/.test(reader.peek(2))) return readUnresolvedName(reader);
  if (reader.match(/fp|fL\d+p/y)) return readFunctionParameter(reader);
  if (reader.accept("u"))
    return phrase(readIdentifier(reader), "(", list(reader.readUntil("E", "templateArgument")), ")");
  const code = reader.take(2);
  switch (code) {
    case "sr":
      return readScopedName(reader);
    case "gs":
      return phrase("::", reader.read("expression"));
    case "cl":
      return readCall(reader);
    case "ad":
      return readAddress(reader);
    case "cv": {
      const type = reader.read("type");
      return phrase("(", type, ")", reader.accept("_") ? phrase("(", readList(reader), ")") : readOperand(reader));
    }
    case "tl":
      return primary(reader.read("type"), "{", readList(reader), "}");
    case "il":
      return primary("{", readList(reader), "}");
    case "di":
      return phrase(".", readIdentifier(reader), readDesignated(reader));
    case "dx":
      return phrase("[", reader.read("expression"), "]", readDesignated(reader));
    case "dX":
      return phrase("[", reader.read("expression"), " ... ", reader.read("expression"), "]", readDesignated(reader));
    case "nw":
    case "na":
      return readNew(reader);
    case "ix":
      return phrase(readOperand(reader), "[", reader.read("expression"), "]");
    case "qu":
      return phrase(readOperand(reader), "?", readOperand(reader), " : ", readOperand(reader));
    case "st":
      return phrase("sizeof (", reader.read("type"), ")");
    case "at":
      return phrase("alignof (", reader.read("type"), ")");
    case "ti":
      return phrase("typeid (", reader.read("type"), ")");
    case "te":
      return phrase("typeid (", reader.read("expression"), ")");
    case "nx":
      return phrase("noexcept(", reader.read("expression"), ")");
    case "tr":
      return phrase("throw");
    case "sp":
      return { kind: "pack-expansion", pattern: reader.read("expression") };
    case "sZ":
      return { kind: "pack-size", pack: reader.read("expression") };
    case "sP":
      return phrase("sizeof...(", list(reader.readUntil("E", "templateArgument")), ")");
    case "fl":
    case "fr":
    case "fL":
    case "fR":
      return readFold(reader, code);
    default:
      return readOperation(reader, code);
  }
}

export function readTemplateArgument(reader: Reader): Node {
  // Clang 18 and later may say what kind of parameter the argument is for. It is not shown.
  if (isAtParameterDeclaration(reader)) readParameterDeclaration(reader);
  if (reader.peek() === "L") return reader.read("expression");
  // Old compilers opened a pack with `I`.
  if (reader.accept("J") || reader.accept("I")) return list(reader.readUntil("E", "templateArgument"));
  if (!reader.accept("X")) return reader.read("type");
  const expression = reader.read("expression");
  reader.expect("E");
  return expression;
}

// <type>: a code for each layer, outermost first. `PKc` is a pointer to const char.

import {
  isAtSubstitution,
  readIdentifier,
  readName,
  readParameters,
  readQualifiers,
  readSubstitution,
  readTemplateParameter,
  withArguments,
} from "./names";
import { list, type Node, phrase } from "./nodes";
import type { Reader } from "./reader";
import { BUILTIN_TYPES } from "./vocabulary";

const POINTER_SIGNS = { P: "*", R: "&", O: "&&" } as const;

function readBuiltin(reader: Reader): Node | null {
  const code = reader.peek() === "D" ? reader.peek(2) : reader.peek();
  if (code === "DF") {
    const size = reader.match(/DF\d+[_xb]/y).slice(2) || reader.fail();
    return phrase(size === "16b" ? "std::bfloat16_t" : `_Float${size.replace("_", "")}`);
  }
  const builtin = BUILTIN_TYPES.get(code);
  if (builtin) reader.take(code.length);
  return builtin ?? null;
}

function readEnclosedExpression(reader: Reader, opening: string): Node {
  const expression = reader.read("expression");
  reader.expect("E");
  return phrase(opening, expression, ")");
}

function readExceptionSpecification(reader: Reader): Node[] {
  if (reader.accept("Do")) return [" noexcept"];
  if (reader.accept("DO")) return [readEnclosedExpression(reader, " noexcept(")];
  return reader.accept("Dw") ? [" throw(", list(reader.readUntil("E", "type")), ")"] : [];
}

function isAtFunctionType(reader: Reader): boolean {
  return /^(F|D[oOwx])/.test(reader.peek(2));
}

function readFunctionType(reader: Reader, qualifiers: readonly string[]): Node {
  const suffix = [...readExceptionSpecification(reader), ...qualifiers];
  if (reader.accept("Dx")) suffix.unshift(" transaction_safe");
  reader.expect("F");
  // `Y` marks extern "C", which is not shown.
  reader.accept("Y");
  const returns = reader.read("type");
  const parameters = readParameters(reader);
  if (reader.accept("R")) suffix.push(" &");
  else if (reader.accept("O")) suffix.push(" &&");
  reader.expect("E");
  return { kind: "function-type", returns, parameters, suffix };
}

/** Of an array or a vector: a number, an expression or nothing, and then `_`. */
function readSize(reader: Reader): Node {
  const size = reader.isAtDigit() || reader.peek() === "_" ? reader.match(/\d+/y) : reader.read("expression");
  reader.expect("_");
  return size;
}

/** The codes that start with `D`, bar those of builtin types. */
function readExtendedType(reader: Reader): Node {
  if (isAtFunctionType(reader)) return readFunctionType(reader, []);
  if (reader.accept("Dp")) return { kind: "pack-expansion", pattern: reader.read("type") };
  if (reader.match(/D[tT]/y)) return readEnclosedExpression(reader, "decltype (");
  reader.expect("Dv");
  reader.accept("_");
  const size = readSize(reader);
  return phrase(reader.read("type"), " __vector(", size, ")");
}

function readCompoundType(reader: Reader): Node {
  const code = reader.peek();
  switch (code) {
    case "r":
    case "V":
    case "K": {
      const qualifiers = readQualifiers(reader);
      if (isAtFunctionType(reader)) return readFunctionType(reader, qualifiers);
      return { kind: "qualified", qualifiers, type: reader.read("type") };
    }
    case "P":
    case "R":
    case "O":
      reader.take(1);
      return { kind: "pointer", sign: POINTER_SIGNS[code], to: reader.read("type") };
    case "C":
    case "G":
      reader.take(1);
      return phrase(reader.read("type"), code === "C" ? " _Complex" : " _Imaginary");
    case "F":
      return readFunctionType(reader, []);
    case "A":
      reader.take(1);
      return { kind: "array", size: readSize(reader), of: reader.read("type") };
    case "M":
      reader.take(1);
      return { kind: "member-pointer", owner: reader.read("type"), to: reader.read("type") };
    case "T": {
      const parameter = readTemplateParameter(reader);
      const hasArguments = reader.peek() === "I" && !reader.isInConversion;
      return hasArguments ? withArguments(reader, reader.substitutable(parameter)) : parameter;
    }
    case "D":
      return readExtendedType(reader);
    // A vendor's own type, and a vendor's own qualifier.
    case "u":
      reader.take(1);
      return withArguments(reader, phrase(readIdentifier(reader)));
    case "U": {
      reader.take(1);
      const qualifier = withArguments(reader, phrase(readIdentifier(reader)));
      return phrase(reader.read("type"), " ", qualifier);
    }
    default:
      return readName(reader).node;
  }
}

export function readType(reader: Reader): Node {
  const builtin = readBuiltin(reader);
  if (builtin) return builtin;
  if (!isAtSubstitution(reader) || reader.peek(2) === "St") return reader.substitutable(readCompoundType(reader));
  // A substitution is not numbered again, unless arguments make a new type of it.
  const earlier = readSubstitution(reader);
  return reader.peek() === "I" ? reader.substitutable(withArguments(reader, earlier)) : earlier;
}

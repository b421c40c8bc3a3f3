// <encoding>: a whole symbol. It is a variable's name, a function's name and signature, or a special
// name for something that the compiler makes, such as a vtable or a thunk.

import { readModule, readName, readParameters } from "./names";
import { type Node, phrase } from "./nodes";
import type { Reader } from "./reader";
import { SPECIAL_NAMES } from "./vocabulary";

/** How a thunk adjusts `this`, or the result. It is not shown. */
function skipCallOffset(reader: Reader): void {
  if (!reader.match(/hn?\d+_|vn?\d+_n?\d+_/y)) reader.fail();
}

function readSpecialName(reader: Reader): Node {
  const code = reader.peek(reader.peek(2) === "GT" ? 3 : 2);
  const special = SPECIAL_NAMES.get(code);
  if (special) {
    reader.take(code.length);
    const [text, of] = special;
    return phrase(text, of === "name" ? readName(reader).node : reader.read(of));
  }
  if (reader.accept("TC")) {
    const derived = reader.read("type");
    reader.ordinal();
    return phrase("construction vtable for ", reader.read("type"), "-in-", derived);
  }
  if (reader.accept("GI")) return phrase("initializer for module ", readModule(reader) || reader.fail());
  if (reader.accept("GR")) {
    const { node } = readName(reader);
    return phrase(`reference temporary #${reader.isAtEnd ? 0 : reader.sequenceId()} for `, node);
  }
  reader.expect("T");
  if (reader.accept("c")) skipCallOffset(reader);
  skipCallOffset(reader);
  const kind = code === "Tc" ? "covariant return" : code === "Tv" ? "virtual" : "non-virtual";
  return phrase(kind, " thunk to ", reader.read("encoding"));
}

export function readEncoding(reader: Reader): Node {
  if (reader.peek() === "T" || reader.peek() === "G") return readSpecialName(reader);
  const name = readName(reader);
  if (reader.isAtEnd || reader.peek() === "E" || reader.peek() === ".") return name.node;
  // Only templates can differ in their return type alone, so only their names include it.
  const returns = name.template && name.role === "ordinary" ? reader.read("type") : null;
  const parameters = name.hasExplicitObject ? phrase("this ", readParameters(reader)) : readParameters(reader);
  const suffix: Node[] = [...name.qualifiers];
  if (name.template?.constraint) suffix.push(" requires ", name.template.constraint);
  if (reader.accept("Q")) suffix.push(" requires ", reader.read("expression"));
  return { kind: "function", name, type: { kind: "function-type", returns, parameters, suffix } };
}

/** An optimiser names each copy that it makes of a function by a suffix, such as `.constprop.0`. */
export function readSymbol(reader: Reader): Node {
  reader.expect("_Z");
  const encoding = reader.read("encoding");
  const clones: string[] = [];
  while (!reader.isAtEnd) clones.push(` [clone ${reader.match(/\.\w+(\.\d+)*/y) || reader.fail()}]`);
  return phrase(encoding, ...clones);
}

// A demangler for C++ names as GCC and Clang write them on Linux. It follows the grammar in section
// 5.1, "External Names", of the Itanium C++ ABI, whose productions give the files here their names.
// Its text is that of c++filt, since that is what people paste and search for.

import { readEncoding, readSymbol } from "./encodings";
import { readExpression, readTemplateArgument } from "./expressions";
import type { Node } from "./nodes";
import { Printer } from "./printer";
import { type Grammar, Reader, Unreadable } from "./reader";
import { readType } from "./types";

const GRAMMAR: Grammar = {
  encoding: readEncoding,
  type: readType,
  expression: readExpression,
  templateArgument: readTemplateArgument,
};

/** Substitutions let each few bytes double the text, so the work allowed is in proportion to the name. */
const STEPS_PER_BYTE = 100;

function unlessUnreadable<T>(work: () => T): T | null {
  try {
    return work();
  } catch (error) {
    if (error instanceof Unreadable) return null;
    throw error;
  }
}

function parse(name: string, scopeStyle: Reader["scopeStyle"]): Node | null {
  return unlessUnreadable(() => readSymbol(new Reader(name, GRAMMAR, scopeStyle)));
}

/** Null if the name breaks the grammar, nests too deeply, or stands for more than `characters`. */
export function demangleItanium(name: string, characters: number): string | null {
  const tree = parse(name, "abi") ?? parse(name, "gcc");
  return tree && unlessUnreadable(() => new Printer({ characters, steps: STEPS_PER_BYTE * name.length }).text(tree));
}

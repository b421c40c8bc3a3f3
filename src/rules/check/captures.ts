// A program comes first in every lookup, so each name that it exports captures its libraries' references. Most
// programs export only copies of their libraries' variables, which capture by design. The hash tables show what
// else might be captured, without the work of relocating each library.

import { hasAny } from "../../base/collections";
import { Candidates } from "../../elf/name-hashes";
import type { Binding } from "../../loader/binding/binder";
import { referencesOf } from "../../loader/binding/references";
import { isCopy } from "../../loader/binding/resolver";
import type { Definition, LoadedObject } from "../../loader/model";
import { isPltEntry } from "../../symbols/definition";

/** A program's PLT entry or copy only stands for a library's definition. */
export function isOwnDefinition(definition: Definition): boolean {
  return !isPltEntry(definition) && !isCopy(definition);
}

/**
 * The other objects, less those that are sure to have no binding that `matters` to a definition of the program's own.
 * `matters` is also asked about bindings that the loader would not make.
 */
export function mayBeCaptured(
  program: LoadedObject,
  objects: readonly LoadedObject[],
  matters: (binding: Binding) => boolean,
): LoadedObject[] {
  const { hash } = program.file;
  if (objects.length === 1 || !hasAny(hash.symbols(), (symbol) => isOwnDefinition({ object: program, symbol })))
    return [];
  const candidates = new Candidates();
  return objects.filter((from) => {
    if (from === program) return false;
    const references = referencesOf(from.file);
    hash.mayHold(references.hashes, candidates);
    return candidates.some((index, symbol) => {
      if (symbol === 0) return true;
      const definition = { object: program, symbol };
      return isOwnDefinition(definition) && matters({ from, reference: references.at(index), definition });
    });
  });
}

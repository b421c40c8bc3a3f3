// A program comes first in every lookup, so each name that it exports captures its libraries' references. Most
// programs export only copies of their libraries' variables, which capture by design. The hash tables show that
// without the work of relocating each library.

import { hasAny } from "../../base/collections";
import { Candidates } from "../../elf/name-hashes";
import { referencesOf } from "../../loader/binding/references";
import { isCopy } from "../../loader/binding/resolver";
import type { Definition, LoadedObject } from "../../loader/model";
import { isPltEntry } from "../../symbols/definition";

/** A program's PLT entry or copy only stands for a library's definition. */
export function isOwnDefinition(definition: Definition): boolean {
  return !isPltEntry(definition) && !isCopy(definition);
}

/** The other objects, less those that are sure to bind to none of the program's own definitions. */
export function mayBindToOwnDefinitions(program: LoadedObject, objects: readonly LoadedObject[]): LoadedObject[] {
  const { hash } = program.file;
  const isOwn = (symbol: number): boolean => isOwnDefinition({ object: program, symbol });
  if (objects.length === 1 || !hasAny(hash.symbols(), isOwn)) return [];
  const candidates = new Candidates();
  return objects.filter((from) => {
    if (from === program) return false;
    hash.mayHold(referencesOf(from.file).hashes, candidates);
    return candidates.symbols.some((symbol) => symbol === 0 || isOwn(symbol));
  });
}

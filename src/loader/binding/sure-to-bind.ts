// Whether a program starts depends on each reference finding some definition, and seldom on which. Nearly every
// library finds all of its own in itself and in the libraries that it names. Those are in its scope in any
// process, so other objects can only come before them, and cannot leave it without. Such a library is not
// relocated just to learn that this works. See "Lookup Scope" in Drepper's "How To Write Shared Libraries".

import type { Load, LoadedObject } from "../model";
import type { Namespace } from "../namespace";
import { findPlainBindings } from "./offers";
import { referencesOf } from "./references";

function isSelfSufficient(library: LoadedObject, namespace: Namespace): boolean {
  const plain = findPlainBindings(library, [library, ...library.direct], namespace);
  if (!plain) return false;
  const { exceptions, symbols } = plain.first;
  const references = referencesOf(library.file);
  return exceptions.every((index) => symbols[index] !== 0 || references.isWeak(index));
}

/** The program, and the libraries that count on other objects than those that they name. */
class Dependent {
  readonly objects: readonly LoadedObject[];

  constructor({ added, namespace }: Load) {
    this.objects = added.filter((object) => object.isProgram || !isSelfSufficient(object, namespace));
  }
}

/** Those of the objects of start-up whose relocation might fail. */
export function objectsThatMayFail(start: Load): readonly LoadedObject[] {
  const { added, namespace, ofLibraries } = start;
  return namespace.dialect.mayRefuseBindings(added) ? added : ofLibraries.get(Dependent).objects;
}

// Whether a program starts depends on each reference finding some definition, and seldom on which. Nearly every
// library finds all of its own in itself and in the libraries that it names. Those are in its scope in any
// process, so other objects can only come before them, and cannot leave it without. Such a library is not
// relocated just to learn that this works. See "Lookup Scope" in Drepper's "How To Write Shared Libraries".

import type { Rtld } from "../../system/rtld";
import type { Load, LoadedObject } from "../model";
import type { Namespace } from "../namespace";
import { findPlainBindings } from "./offers";
import { referencesOf } from "./references";

function findsAll(library: LoadedObject, namespace: Namespace): boolean {
  const plain = findPlainBindings(library, [library, ...library.direct], namespace);
  if (!plain) return false;
  const { exceptions, symbols } = plain.first;
  const references = referencesOf(library.file);
  return exceptions.every((index) => symbols[index] !== 0 || references.isWeak(index));
}

/** The loader and the libraries with which a file was last seen to find all that it needs. */
class Proof {
  rtld: Rtld | undefined = undefined;
  ids: readonly (string | null | undefined)[] = [];
}

function isSelfSufficient(library: LoadedObject, namespace: Namespace): boolean {
  const proof = library.file.derived.get(Proof);
  const edges = library.edges ?? [];
  const { rtld } = namespace;
  if (
    proof.rtld === rtld &&
    edges.length === proof.ids.length &&
    edges.every(({ object }, at) => object?.id === proof.ids[at])
  )
    return true;
  if (!findsAll(library, namespace)) return false;
  proof.rtld = rtld;
  proof.ids = edges.map(({ object }) => object?.id);
  return true;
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

// A load's new objects are relocated, and then initialised, with each library before its users, so that an IFUNC
// resolver, a copied variable or a constructor finds what it needs ready. See _dl_sort_maps and _dl_init in glibc.

import { unique } from "../../base/collections";
import { type Load, type LoadedObject, objectsOf } from "../model";

function dependenciesFirst({ request, order, added, namespace }: Load): LoadedObject[] {
  if (!request.object || added.length === 0) return [];
  const isNew = new Set(added);
  const searchList = unique([request.object, ...objectsOf(order)]);
  return namespace.dialect.constructorOrder(searchList).filter((object) => isNew.has(object));
}

class RelocationOrder {
  readonly objects: readonly LoadedObject[];

  constructor(load: Load) {
    this.objects = load.namespace.dialect.relocationOrder(dependenciesFirst(load));
  }
}

export function relocationOrderOf(load: Load): readonly LoadedObject[] {
  return load.ofLibraries.get(RelocationOrder).objects;
}

export function constructorsOf(load: Load): LoadedObject[] {
  const first = load.namespace.dialect.initialisesFirst(load.added);
  return unique([...(first ? [first] : []), ...dependenciesFirst(load)]);
}

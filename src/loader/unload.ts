// dlclose unloads more and less than the object that it is given. It collects garbage: whatever is open or
// permanent stays, and so does all that those need or have bound a symbol to. The rest goes. See
// _dl_close_worker in glibc's dl-close.c. musl never unloads.

import type { LoadedObject } from "./model";
import { depthFirst } from "./search/load-order";

/** The objects that nothing holds: not open, not permanent, and not needed or bound to by one that stays. */
export function unusedObjects(
  objects: readonly LoadedObject[],
  permanent: ReadonlySet<LoadedObject>,
): Set<LoadedObject> {
  const held = objects.filter(
    (object) => object.atStartup || object.isPinned || permanent.has(object) || object.openCount > 0,
  );
  const kept = new Set(depthFirst(held, (object) => [...object.direct, ...(object.uses ?? [])]));
  return new Set(objects.filter((object) => !kept.has(object)));
}

/** Cuts a surviving object's ties to those that go. */
export function detach(survivor: LoadedObject, removed: ReadonlySet<LoadedObject>): void {
  if (survivor.parent && removed.has(survivor.parent)) survivor.parent = null;
  const firstLost = survivor.scope.find((owner) => removed.has(owner));
  if (!firstLost) return;
  // The survivor was looking in the search list of an object that is now gone. In its place glibc gives it a
  // list of its own, holding only itself and its direct dependencies. dlsym on its handle uses that list too.
  const needsOwnList = survivor.searchList === null;
  survivor.searchList ??= [survivor, ...survivor.direct];
  survivor.scope = survivor.scope
    .map((owner) => (owner === firstLost && needsOwnList ? survivor : owner))
    .filter((owner) => !removed.has(owner));
}

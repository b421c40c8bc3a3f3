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
  const kept = new Set(depthFirst(held, (object) => [...object.direct, ...object.uses]));
  return new Set(objects.filter((object) => !kept.has(object)));
}

/** Cuts a surviving object's ties to those that go. */
export function detach(survivor: LoadedObject, removed: ReadonlySet<LoadedObject>): void {
  if (survivor.parent && removed.has(survivor.parent)) survivor.parent = null;
  const firstLost = survivor.scope.find((owner) => removed.has(owner));
  if (!firstLost) return;
  // glibc fills the gap with a list of the object and only its direct dependencies, which then serves as its handle too.
  const needsOwnList = survivor.searchList === null;
  survivor.searchList ??= [survivor, ...survivor.direct];
  survivor.scope = survivor.scope
    .map((owner) => (owner === firstLost && needsOwnList ? survivor : owner))
    .filter((owner) => !removed.has(owner));
}

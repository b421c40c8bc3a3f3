// The order of constructors, which is also the order of relocation: each object after those that it needs.
// glibc has had two algorithms, which differ where objects are unrelated or form a cycle. Both functions
// here take a search list with its head first. See dl-sort-maps.c.

import { InspectError } from "../../base/errors";
import { LIMITS } from "../../base/limits";
import type { LoadedObject } from "../model";
import { depthFirst } from "../search/load-order";

export function sortDepthFirst([head, ...rest]: readonly LoadedObject[]): LoadedObject[] {
  const sorted = depthFirst(rest.toReversed(), (object) => object.direct.filter((dependency) => dependency !== head));
  return head ? [...sorted, head] : sorted;
}

/** The order before 2.35: an object is moved behind the last one that needs it, until it settles or is caught in a cycle. */
export function sortByMoving([head, ...rest]: readonly LoadedObject[]): LoadedObject[] {
  if (!head) return [];
  const entries = rest.map((object) => ({ object, needs: new Set(object.direct), visits: 0 }));
  let comparisons = 0;
  for (let at = 0, entry = entries[0]; entry; entry = entries[at]) {
    const { object } = entry;
    entry.visits++;
    comparisons += entries.length - at;
    if (comparisons > LIMITS.sortComparisons) {
      throw new InspectError(
        "limit",
        `ordering its libraries is past the limit of ${LIMITS.sortComparisons} steps`,
        head.path,
      );
    }
    const lastUser = entries.findLastIndex(({ needs }, index) => index <= at || needs.has(object));
    if (lastUser > at) {
      entries.splice(lastUser, 0, ...entries.splice(at, 1));
      if ((entries[at]?.visits ?? 0) <= entries.length - at) continue;
    }
    for (const later of entries.slice(++at)) later.visits = 0;
  }
  return [...entries.map(({ object }) => object).reverse(), head];
}

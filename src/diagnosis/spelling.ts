import { listed } from "../base/phrases";
import { isMangled } from "../symbols/demangle";
import { exportsOf } from "../symbols/exports-index";
import { isCLibrary } from "../symbols/libc";
import { closestTo } from "../symbols/near-names";
import type { Miss } from "./miss";

const LONGEST_NAME = 80;
export function nearSpellings({ name, searched, from }: Miss): string[] {
  if (isMangled(name) || name.length < 3 || name.length > LONGEST_NAME) return [];
  // A compiler would have caught a misspelt libc function, so there a near name is only chance.
  const likely = searched.filter((object) => !from || !isCLibrary(object));
  const lengths = [-2, -1, 0, 1, 2].map((change) => name.length + change);
  const close = closestTo(
    name,
    likely.flatMap(({ file }) => lengths.flatMap((length) => exportsOf(file).ofLength(length))),
  );
  return close.length > 0 ? [`Did you mean ${listed(close).replace(" and ", " or ")}?`] : [];
}

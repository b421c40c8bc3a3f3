import { compareNumbers } from "../system/releases";

export interface NumberedVersion {
  readonly name: string;
  readonly family: string;
  readonly number: string;
}

/** Markers that have no number in their name, and the release that brought each. */
const MARKERS: Record<string, string> = { GLIBC_ABI_DT_RELR: "GLIBC_2.36" };

/** `GLIBC_2.17` is number 2.17 of the family GLIBC. */
export function parseVersion(name: string): NumberedVersion | null {
  const text = Object.hasOwn(MARKERS, name) ? (MARKERS[name] ?? name) : name;
  const cut = text.lastIndexOf("_");
  const number = text.slice(cut + 1);
  return cut > 0 && /^\d+(\.\d+)*$/.test(number) ? { name, family: text.slice(0, cut), number } : null;
}

/** Keeps the highest of each family in `highest`. */
export function raise(highest: Map<string, NumberedVersion>, names: Iterable<string>): Map<string, NumberedVersion> {
  for (const name of names) {
    const version = parseVersion(name);
    if (version && compareNumbers(version.number, highest.get(version.family)?.number ?? "-1") > 0) {
      highest.set(version.family, version);
    }
  }
  return highest;
}

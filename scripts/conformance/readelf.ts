// What binutils says of a file, so that the questions put to the product do not come from the product.

import type { Workspace } from "../../test/harness/workspace";

/** The named entries of the dynamic symbol table, in readelf's words. An import's section is `UND`. */
export function dynamicSymbols(w: Workspace, path: string) {
  const rows = w
    .tool("readelf", ["--dyn-syms", "-W", path])
    .matchAll(/^ *\d+: \w+ +\w+ (\w+) +(\w+) +\w+ +(\w+) ([^@\s]+)(?:@@?(\S+))?/gm);
  return [...rows].map(([, type, binding, section, name, version]) => ({ name, version, type, binding, section }));
}

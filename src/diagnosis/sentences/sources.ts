// The names of the places that the loader searches.

import type { LoadedObject } from "../../loader/model";
import type { Via } from "../../loader/search/attempts";

export const VIA_NAMES: Record<Via, string> = {
  path: "path",
  rpath: "RPATH",
  "library-path": "LD_LIBRARY_PATH",
  runpath: "RUNPATH",
  cache: "ld.so.cache",
  default: "default folders",
  interpreter: "the loader",
  runtime: "the running process",
};

/** `RPATH of main`, `ld.so.cache`. */
export function sourceOf(object: LoadedObject): string {
  const owner = object.finalStep?.owner;
  return VIA_NAMES[object.via] + (owner ? ` of ${owner.shortName}` : "");
}

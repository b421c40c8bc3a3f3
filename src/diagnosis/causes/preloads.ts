// The loader splits LD_PRELOAD at spaces as well as colons, and has no way to quote one. See ld.so(8).

import type { Failure } from "../../loader/failure";
import type { Causes } from "../cause";
import type { Evidence } from "../evidence";

const MOST_PIECES = 8;

/** The preload that failed, joined again with its neighbours, is the path of a file. */
export function* splitPreload({ process: { preloads, preloadList, system } }: Evidence, { steps }: Failure): Causes {
  const at = preloads.findIndex(({ edge }) => steps && edge?.steps === steps);
  if (at < 0) return;
  const names = preloads.map(({ name }) => name);
  for (let first = Math.max(0, at - MOST_PIECES + 1); first <= at; first++) {
    for (let last = Math.max(at, first + 1); last < Math.min(names.length, first + MOST_PIECES); last++) {
      const path = names.slice(first, last + 1).join(" ");
      if (preloadList?.includes(path) && system.locate(path).tree.kind(path) === "file")
        return yield { kind: "split-preload", rank: "proved", path };
    }
  }
}

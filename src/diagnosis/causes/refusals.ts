// Why the loader could not map or relocate a file that is whole, and is the right one.

import { posix } from "node:path";
import type { BadLibrary, StaticTlsFailure } from "../../loader/failure";
import type { Causes } from "../cause";
import type { Evidence } from "../evidence";
import { addPreload } from "../fixes/fix";

/** A library that is loaded at start-up is counted when static TLS is sized, so it always fits. */
export function* staticTlsCauses({ process }: Evidence, failure: StaticTlsFailure): Causes {
  const { tree, path } = failure.provider.location;
  yield {
    kind: "no-static-tls",
    rank: "proved",
    failure,
    fixes: addPreload(process, posix.normalize(tree.absolute(path))),
  };
}

/** These would be the same in a fresh copy of the file. */
export function* unsuitableBuild({ process }: Evidence, failure: BadLibrary): Causes {
  yield { kind: "unsuitable-build", rank: "proved", failure, libc: process.rtld.profile.libc };
}

import type { Audit } from "../../scenario/hooks";
import { lateAsanRuntime } from "../../symbols/libc";
import { type Finding, finding } from "../catalogue";

export function* sanitizerOrder({ process, wrapper }: Audit): Generator<Finding> {
  const runtime = lateAsanRuntime(process);
  if (!runtime) return;
  yield finding("sanitizer-order", wrapper.path, {
    library: runtime.path,
    cause: `${runtime.shortName} is not the first library to be loaded, so it stops the program`,
    loaderMessage: "ASan runtime does not come first in initial library list",
    hint: `Preload the runtime first: LD_PRELOAD="${runtime.path} ${wrapper.path}".`,
  });
}

import { lateAsanRuntime } from "../../symbols/libc";
import { observation, type Rule } from "../rule";

export const sanitizerOrder: Rule = {
  name: "sanitizer-order",
  severity: "error",
  stage: "preload",
  summary: "AddressSanitizer's runtime no longer comes first.",
  consequence: "The program stops at start-up.",
  fix: "Preload the runtime first.",
  *inWrapper({ process, wrapper }) {
    const runtime = lateAsanRuntime(process);
    if (!runtime) return;
    yield observation({
      library: runtime.path,
      cause: `${runtime.shortName} is not the first library to be loaded, so it stops the program`,
      loaderMessage: "ASan runtime does not come first in initial library list",
      hint: `Preload the runtime first: LD_PRELOAD="${runtime.path} ${wrapper.path}".`,
    });
  },
};

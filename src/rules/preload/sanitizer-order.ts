// AddressSanitizer must see every allocation, so its runtime ends the process unless it is the first library.

import type { LoadedObject } from "../../loader/model";
import type { Process } from "../../loader/process";
import { lateAsanRuntime } from "../../symbols/libc";
import { observation, type Rule } from "../rule";

/** A runtime that only a plugin brings is left alone without a preload, since its host is usually started with one. */
export function displacedRuntime(process: Process): LoadedObject | undefined {
  const runtime = process.program.id === null ? undefined : lateAsanRuntime(process);
  const isTestOff = /verify_asan_link_order=(0|false|no)\b/.test(process.system.variables.ASAN_OPTIONS ?? "");
  return !isTestOff && (runtime?.atStartup || process.preloads.some(({ edge }) => edge?.object)) ? runtime : undefined;
}

export const sanitizerOrder: Rule = {
  name: "sanitizer-order",
  severity: "error",
  stage: "load",
  summary: "AddressSanitizer's runtime no longer comes first.",
  consequence: "The program stops at start-up.",
  fix: "Preload the runtime first.",
  *inProcess({ process }) {
    const runtime = displacedRuntime(process);
    if (!runtime) return;
    const preloads = process.preloads.flatMap(({ edge }) => edge?.object ?? []).filter((each) => each !== runtime);
    const list = [runtime, ...preloads].map(({ path }) => path).join(" ");
    yield observation({
      object: preloads[0],
      library: runtime.path,
      cause: `${runtime.shortName} is not the first library to be loaded, so it stops the program`,
      loaderMessage: "ASan runtime does not come first in initial library list",
      hint: `Preload the runtime first: LD_PRELOAD="${list}".`,
    });
  },
};

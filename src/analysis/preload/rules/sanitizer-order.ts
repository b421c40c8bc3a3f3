import { type Finding, finding } from "../../catalogue";
import type { Audit } from "../hooks";

const ASAN = /^lib(asan\.so|clang_rt\.asan)/;

export function* sanitizerOrder({ process, wrapper }: Audit): Generator<Finding> {
  const libraries = process.globals.filter(({ isProgram }) => !isProgram);
  const runtime = libraries.find(({ shortName, atStartup }) => atStartup && ASAN.test(shortName));
  if (!runtime || runtime === libraries[0]) return;
  yield finding("sanitizer-order", wrapper.path, {
    library: runtime.path,
    cause: `${libraries[0]?.shortName} is loaded ahead of ${runtime.shortName}, so the program stops at start-up`,
    loaderMessage: "ASan runtime does not come first in initial library list",
    hint: `Preload the runtime first: LD_PRELOAD="${runtime.path} ${wrapper.path}".`,
  });
}

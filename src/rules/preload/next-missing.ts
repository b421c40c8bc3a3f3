// RTLD_NEXT searches only the global list, so a function that callers can reach may be out of the reach of a hook.

import { symbolName } from "../../elf/symbol-name";
import { observation, type Rule } from "../rule";

export const nextMissing: Rule = {
  name: "next-missing",
  severity: "warning",
  stage: "preload",
  summary: "RTLD_NEXT finds nothing to forward to.",
  consequence: "The hook calls NULL.",
  fix: "Link the wrapper with the real library.",
  *inWrapper({ process, wrapper, hooks, cluesOf }) {
    const clues = cluesOf(wrapper);
    if (!clues.calls("dlsym")) return;
    for (const { symbol, captured, chain } of hooks) {
      if (captured.length === 0 || chain.length > 0 || !clues.mentions(symbol)) continue;
      const name = symbolName(symbol);
      const real = process.objects.all.find(
        (object) => object !== wrapper && object.file.exportsNamed(name).length > 0,
      );
      const hint = !real
        ? "No other loaded object defines it. Test the result for NULL before calling it."
        : real.isGlobal
          ? `${real.path} has it only under a hidden version. Use dlvsym.`
          : `${real.path} defines it, but was opened with RTLD_LOCAL, out of the reach of RTLD_NEXT. Link the wrapper with it, or dlopen it in the hook and use that handle.`;
      yield observation({
        symbol,
        library: real?.path ?? null,
        cause: `dlsym(RTLD_NEXT, "${symbol}") returns NULL`,
        loaderMessage: process.dlsym({ kind: "next", object: wrapper }, symbol).error,
        hint,
      });
    }
  },
};

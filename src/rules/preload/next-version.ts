// An unversioned hook captures the callers of every version of a function, but dlsym gives it only one to forward to.

import { groupBy } from "../../base/collections";
import { listed } from "../../base/phrases";
import type { Definition } from "../../loader/model";
import { callersOf, shortNames } from "../../scenario/hooks";
import { versionSuffix } from "../../symbols/definition";
import { observation, type Rule } from "../rule";

const addressOf = ({ object, symbol }: Definition): number => object.file.symbols.value(symbol);

export const nextVersion: Rule = {
  name: "next-version",
  severity: "warning",
  stage: "preload",
  summary: "RTLD_NEXT finds another version than a caller was linked with.",
  consequence: "The caller gets the wrong ABI.",
  fix: "Forward with dlvsym.",
  *inWrapper({ process, wrapper, hooks, cluesOf }) {
    const clues = cluesOf(wrapper);
    if (!clues.calls("dlsym") || !process.dialect.hasDlvsym) return;
    for (const { symbol, captured, chain } of hooks) {
      const [next] = chain;
      if (!next || captured.length === 0 || !clues.mentions(symbol)) continue;
      for (const bindings of groupBy(captured, ({ reference }) => reference.version?.name).values()) {
        const linked = bindings[0] && process.resolver.first([next.object], bindings[0].reference);
        // Many versions are aliases of one function.
        if (!linked || addressOf(linked) === addressOf(next)) continue;
        const version = linked.object.file.versionOf(linked.symbol)?.name ?? "";
        // A wrapper that knows of the version holds its name, to pass to dlvsym.
        if (clues.calls("dlvsym") && clues.mentions(version)) continue;
        const callers = callersOf(bindings);
        yield observation({
          symbol,
          library: callers[0]?.path,
          cause: `RTLD_NEXT gives ${symbol}${versionSuffix(next.object.file, next.symbol)}, but ${symbol}@${version}, a different function, is expected by ${listed(shortNames(callers))}`,
          hint: `Forward with dlvsym(RTLD_NEXT, "${symbol}", "${version}").`,
        });
      }
    }
  },
};

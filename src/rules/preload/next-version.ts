import { groupBy } from "../../base/collections";
import { LIMITS } from "../../base/limits";
import { encodeName } from "../../base/names";
import { listed } from "../../base/phrases";
import type { Definition } from "../../loader/model";
import { type Audit, callersOf, imports, shortNames } from "../../scenario/hooks";
import { versionSuffix } from "../../symbols/definition";
import { observation, type Rule } from "../rule";

const addressOf = ({ object, symbol }: Definition): number => object.file.symbols.value(symbol);

/** A wrapper that knows of the version holds its name among its data, to pass to dlvsym. */
function asksForVersion(audit: Audit, version: string): boolean {
  const { source, dynamic } = audit.wrapper.file;
  if (!imports(audit, "dlvsym") || source.size > LIMITS.textBytes) return false;
  const { extent, size } = dynamic.strings;
  const loaded = audit.wrapper.file.segments.loads.map(({ offset, fileSize }) => offset + fileSize);
  const bytes = source.read(0, Math.min(source.size, Math.max(...loaded))).fill(0, extent.offset, extent.offset + size);
  return bytes.includes(encodeName(`${version}\0`));
}

export const nextVersion: Rule = {
  name: "next-version",
  severity: "warning",
  stage: "preload",
  summary: "RTLD_NEXT finds another version than a caller was linked with.",
  consequence: "The caller gets the wrong ABI.",
  fix: "Forward with dlvsym.",
  *inWrapper(audit) {
    const { process, hooks } = audit;
    if (!imports(audit, "dlsym") || !process.dialect.hasDlvsym) return;
    for (const { symbol, captured, chain } of hooks) {
      const [next] = chain;
      if (!next) continue;
      for (const bindings of groupBy(captured, ({ reference }) => reference.version?.name).values()) {
        const linked = bindings[0] && process.resolver.first([next.object], bindings[0].reference);
        // Many versions are aliases of one function.
        if (!linked || addressOf(linked) === addressOf(next)) continue;
        const version = linked.object.file.versionOf(linked.symbol)?.name ?? "";
        if (asksForVersion(audit, version)) continue;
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

import { groupBy } from "../../base/collections";
import { listed } from "../../base/phrases";
import { symbolName } from "../../elf/symbol-name";
import { callersOf, shortNames } from "../../scenario/hooks";
import { isCLibrary } from "../../symbols/libc";
import { familyOf } from "../../symbols/twins";
import { observation, type Rule } from "../rule";

export const siblingCall: Rule = {
  name: "sibling-call",
  severity: "warning",
  stage: "preload",
  summary: "A caller uses a twin of a hooked function that the wrapper lacks.",
  consequence: "Those calls are missed.",
  fix: "Hook the twin too.",
  *inWrapper({ process, wrapper, hooks, calls }) {
    const hooked = groupBy(hooks, ({ symbol }) => familyOf(symbol).key);
    const libc = process.objects.all.filter((object) => isCLibrary(object) && !/^libm(vec)?\./.test(object.shortName));
    for (const [twin, bindings] of calls) {
      const { key, reasons } = familyOf(twin);
      const family = hooked.get(key);
      if (!family) continue;
      const name = symbolName(twin);
      if (wrapper.file.exportsNamed(name).length > 0 || !libc.some(({ file }) => file.exportsNamed(name).length > 0))
        continue;
      const callers = callersOf(bindings).filter((object) => !isCLibrary(object));
      if (callers.length === 0) continue;
      const because = reasons.length > 0 ? ` The name comes from ${listed(reasons)}.` : "";
      yield observation({
        symbol: twin,
        library: callers[0]?.path,
        cause: `it hooks ${listed(family.map(({ symbol }) => symbol))}, but not ${twin}, which is called by ${listed(shortNames(callers))}`,
        hint: `Hook ${twin} too.${because}`,
      });
    }
  },
};

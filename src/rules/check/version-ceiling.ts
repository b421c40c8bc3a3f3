import { groupBy } from "../../base/collections";
import { parseVersion } from "../../policy/version-numbers";
import { compareNumbers } from "../../system/releases";
import type { Rule } from "../rule";

export const versionCeiling: Rule = {
  name: "version-ceiling",
  severity: "error",
  stage: "check",
  summary: "A file needs a symbol version above the ceiling.",
  consequence: "It does not load on older systems.",
  fix: "Build on the oldest system that you support.",
  *inFile({ elf: file }, demands) {
    if (demands.ceilings.length === 0) return;
    let users: Map<unknown, number[]> | undefined;
    for (const version of file.versions.needs.flatMap(({ versions }) => versions)) {
      const needed = parseVersion(version.name);
      const ceiling = demands.ceilings.find(
        ({ family, number }) => family === needed?.family && compareNumbers(needed.number, number) > 0,
      );
      if (!ceiling) continue;
      users ??= groupBy(Array(file.symbols.count).keys(), (symbol) => file.versionOf(symbol));
      for (const symbol of users.get(version)?.map((each) => file.symbols.name(each)) ?? [null]) {
        yield {
          symbol,
          library: version.library,
          detail: version.name,
          explain: () => ({
            cause: `it needs ${symbol === null ? "" : `${symbol}@`}${version.name}, which is above ${ceiling.name}`,
            causeKey: `${version.library} ${version.name}`,
            hint: version.name.endsWith("DT_RELR")
              ? "Link it without -z pack-relative-relocs."
              : `Build it against a ${version.library} that goes no higher than ${ceiling.name}.`,
          }),
        };
      }
    }
  },
};

import { lookUpOne } from "../../diagnosis/dlsym";
import { queryText } from "../../symbols/definition";
import type { Rule } from "../rule";

export const missingExport: Rule = function* ({ subject, object, options }) {
  if (!object) return;
  for (const query of options.required) {
    const { definition, error, hints } = lookUpOne(subject, { kind: "handle", object }, query, {});
    if (definition) continue;
    yield {
      rule: "missing-export",
      object,
      key: queryText(query),
      details: () => ({
        symbol: query.name,
        cause: `the required ${queryText(query)} is not found through its handle`,
        loaderMessage: error,
        hint: hints.join(" ") || `Define and export ${query.name}.`,
      }),
    };
  }
};

import { lookUpOne } from "../../diagnosis/dlsym";
import { queryText } from "../../symbols/definition";
import type { Rule } from "../rule";

export const missingExport: Rule = {
  name: "missing-export",
  severity: "error",
  stage: "check",
  summary: "A symbol named by --require is not found through the file's handle.",
  consequence: "The host cannot use the plugin.",
  fix: 'Define and export it, with extern "C" in C++.',
  *inProcess({ subject, judged, demands }) {
    for (const object of demands.required.length > 0 ? judged.keys() : []) {
      // A library that was loaded for another has no handle until it is opened itself.
      if (!object.searchList) subject.process.dlopen(object.path, { noload: true });
      for (const query of demands.required) {
        const { definition, error, hints } = lookUpOne(subject, { kind: "handle", object }, query, {});
        if (definition) continue;
        yield {
          object,
          symbol: query.name,
          detail: query.version,
          explain: () => ({
            cause: `the required ${queryText(query)} is not found through its handle`,
            loaderMessage: error,
            hint: hints.join(" ") || `Define and export ${query.name}.`,
          }),
        };
      }
    }
  },
};

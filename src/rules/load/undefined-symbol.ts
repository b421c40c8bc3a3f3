import { symbolOf } from "../../loader/failure";
import type { Rule } from "../rule";
import { failuresOfKind } from "./failures";

export const undefinedSymbol: Rule = {
  name: "undefined-symbol",
  severity: "error",
  stage: "load",
  summary: "A strong reference has no definition.",
  consequence: "Loading fails, or the first call ends the process.",
  fix: "Link the library that defines it, or name the host with --program.",
  *inProcess(examination) {
    yield* failuresOfKind(examination, "undefined-symbol");
    for (const [failure, { shownPath }] of examination.fromSiblings) {
      const symbol = symbolOf(failure);
      yield {
        object: failure.requester,
        severity: "note",
        symbol,
        library: shownPath,
        explain: () => ({
          cause: `only ${shownPath}, another plugin of its host, supplies ${symbol}`,
          hint: "The host must open that one first, with RTLD_GLOBAL.",
          causeKey: shownPath,
        }),
      };
    }
  },
};

// `FILE: undefined symbol: NAME` has two meanings. Either FILE refers to NAME and did not load, or it did
// load and dlsym did not find NAME in it. This is the second.

import { baseName } from "../../base/names";
import { lookUpOne } from "../../diagnosis/dlsym";
import type { Clues } from "./clues";
import type { Complaint } from "./complaints";
import type { WhyProblem } from "./findings";
import { certainFailures, imports, type Run } from "./reproduce";

export function failedLookup(
  run: Run,
  { kind, fields }: Complaint,
  clues: Clues,
  explain: boolean,
): WhyProblem[] | null {
  const { subject } = run;
  const { object } = subject;
  const { symbol, version = null, program, requester } = fields;
  if (kind !== "undefined-symbol" || !symbol || program || !clues.mayBeDlsym || !object) return null;
  const isOtherFile = requester !== undefined && baseName(requester) !== object.shortName;
  if (isOtherFile || certainFailures(run).length > 0 || imports(object.file, symbol)) return null;
  const result = lookUpOne(subject, { kind: "handle", object }, { name: symbol, version }, { explain });
  if (result.definition) return null;
  return [
    {
      kind,
      rule: "missing-export",
      file: object.path,
      library: null,
      symbol,
      message: result.error,
      cause: `${object.path} loads, but dlsym does not find ${symbol} in it`,
      hints: result.hints.length > 0 ? result.hints : [`Define and export ${symbol}.`],
      command: null,
      otherHints: result.otherHints,
      key: `dlsym ${object.path} ${symbol}`,
    },
  ];
}

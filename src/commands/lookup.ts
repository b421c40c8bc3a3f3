import { type LookupOptions, type LookupResult, lookUpOne } from "../diagnosis/dlsym";
import { type Problem, problemsOf } from "../diagnosis/problem";
import { outcomeOf, withoutConsequences } from "../loader/outcome";
import type { Subject } from "../scenario/subject";
import type { SymbolQuery } from "../symbols/definition";

export interface LookupReport {
  readonly subject: Subject;
  /** Why there is no handle to look in. */
  readonly blockers: Problem[];
  readonly callProblems: Problem[];
  readonly results: Iterable<LookupResult>;
}

export function lookUp(subject: Subject, queries: readonly SymbolQuery[], options: LookupOptions): LookupReport {
  const { process, object } = subject;
  const blockers = problemsOf(process, outcomeOf(subject, "handle").blocking);
  const [blocker] = blockers;
  const handle = object && { kind: options.handle ?? "handle", object };

  function* results(): Generator<LookupResult> {
    for (const query of queries) {
      if (handle && !blocker) yield lookUpOne(subject, handle, query, options);
      else {
        const onceLoaded = handle && process.dlsym(handle, query.name, query.version).definition;
        const hints = blocker ? [`${blocker.cause}.`, ...blocker.hints] : [];
        const error = blocker?.message ?? null;
        yield { ...query, definition: null, onceLoaded, error, meaning: null, hints, lookups: null };
      }
    }
  }
  return {
    subject,
    blockers,
    callProblems: problemsOf(process, withoutConsequences(subject.callFailures)),
    results: results(),
  };
}

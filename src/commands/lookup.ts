// What dlsym or dlvsym returns for each symbol, once OBJECT is open.

import { answerOf, type LookupOptions, type LookupResult } from "../diagnosis/answer";
import { type Assumed, assumedBy, notesOn } from "../diagnosis/notes";
import { problemsIfAny } from "../diagnosis/on-demand";
import type { Problem } from "../diagnosis/problem";
import { outcomeOf, withoutConsequences } from "../loader/outcome";
import type { Subject } from "../scenario/subject";
import type { SymbolQuery } from "../symbols/definition";

const MOST_TESTED_AHEAD = 100;

export interface LookupReport {
  readonly subject: Subject;
  /** Why there is no handle to look in. */
  readonly blockers: Problem[];
  readonly callProblems: Problem[];
  readonly results: Iterable<LookupResult>;
  readonly notes: string[];
  /** Only with --explain. */
  readonly assumed: Assumed | undefined;
}

export async function lookUp(
  subject: Subject,
  queries: readonly SymbolQuery[],
  options: LookupOptions,
): Promise<LookupReport> {
  const { process, object } = subject;
  const blockers = await problemsIfAny(process, outcomeOf(subject, "handle").blocking, options.explain);
  const [blocker] = blockers;
  const handle = object && { kind: options.handle ?? "handle", object };
  const isFound = ({ name, version }: SymbolQuery): boolean =>
    !handle || process.dlsym(handle, name, version).definition !== null;
  // Explaining a miss takes far more code than finding a symbol, and a long list is not worth testing twice.
  const isPlain = queries.length <= MOST_TESTED_AHEAD && queries.every(isFound);
  const lookUpOne = isPlain ? answerOf : (await import("../diagnosis/dlsym")).lookUpOne;
  const expanded = isPlain ? (query: SymbolQuery) => [query] : (await import("./lookup-patterns")).withPatternExpanded;

  function* results(): Generator<LookupResult> {
    for (const query of queries) {
      if (handle && !blocker)
        for (const each of expanded(query, process, handle)) yield lookUpOne(subject, handle, each, options);
      else {
        const onceLoaded = handle && process.dlsym(handle, query.name, query.version).definition;
        const hints = blocker ? [`${blocker.cause}.`, ...blocker.hints] : [];
        const error = blocker?.message ?? null;
        yield {
          ...query,
          definition: null,
          onceLoaded,
          error,
          meaning: null,
          hints,
          otherHints: blocker?.otherHints ?? [],
          lookups: null,
        };
      }
    }
  }
  return {
    subject,
    blockers,
    callProblems: await problemsIfAny(process, withoutConsequences(subject.callFailures), options.explain),
    results: results(),
    notes: notesOn(subject),
    assumed: options.explain ? assumedBy(process) : undefined,
  };
}

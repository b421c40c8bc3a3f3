// From causes to advice: picks the best cause, tries its fixes, and only then words both.

import { attempt } from "../base/errors";
import { isLazyCall } from "../loader/binding/laziness";
import { type Failure, symbolOf } from "../loader/failure";
import { type Cause, type Causes, sharedKeyOf } from "./cause";
import type { Evidence } from "./evidence";
import { commandFor } from "./fixes/command";
import { type Fix, isLasting } from "./fixes/fix";
import { describeCause } from "./sentences/causes";
import { describeFix } from "./sentences/fixes";
import { runHint } from "./sentences/hints";
import { describeFailure } from "./wording";

const MOST_OTHERS = 8;
const WHOLE = 3;

export interface Advice {
  /** The best cause and its fix, a sentence or two each. The last gives `command`, if there is one. */
  readonly hints: string[];
  /** A line for the shell that has been tried in the model, and makes the fix. */
  readonly command: string | null;
  /** The other causes, if they were asked for. */
  readonly otherHints: string[];
  /** Equal for all that the best cause breaks. Null if it explains only this, or is a guess. */
  readonly sharedKey: string | null;
}

interface WorkingFix {
  readonly fix: Fix;
  readonly remains: Failure | null;
  /** Whether the load then succeeds: nothing remains, or only a lazy call. */
  readonly loads: boolean;
}

interface Weighed {
  readonly cause: Cause;
  readonly working: WorkingFix[];
  readonly isProved: boolean;
}

/** Mending everything is better than letting it load, which is better than moving on to the next failure. */
function meritOf({ remains, loads }: WorkingFix): number {
  return !remains ? WHOLE : loads ? 2 : 1;
}

function highestMerit(working: readonly WorkingFix[]): number {
  return Math.max(0, ...working.map(meritOf));
}

/** The first of those with the most merit. */
function bestBy<T>(items: readonly T[], merit: (item: T) => number): T | undefined {
  return items.toSorted((a, b) => merit(b) - merit(a))[0];
}

function bestOf(fixes: readonly Fix[], { trials }: Evidence, failure: Failure): WorkingFix | undefined {
  const partial: WorkingFix[] = [];
  for (const fix of fixes) {
    const success = trials.attempt(fix, failure);
    if (!success) continue;
    const { remains, process } = success;
    if (!remains) return { fix, remains, loads: true };
    partial.push({ fix, remains, loads: isLazyCall(remains, process.dialect) });
  }
  return bestBy(partial, meritOf);
}

/** Keeps one fix for whoever builds the software, and one for whoever only runs it. */
function weigh(cause: Cause, evidence: Evidence, failure: Failure | null): Weighed {
  const { fixes = [], rank } = cause;
  const groups = [fixes.filter(isLasting), fixes.filter((fix) => !isLasting(fix))];
  const tried = failure ? groups.flatMap((group) => bestOf(group, evidence, failure) ?? []) : [];
  const working = tried.filter((each) => meritOf(each) === highestMerit(tried));
  return { cause, working, isProved: rank === "proved" || (rank === "proved-by-fix" && working.length > 0) };
}

/** A damaged file among those that are consulted ends the inquiry, and leaves what has been found. */
function gather(causes: Causes, evidence: Evidence, failure: Failure | null, wantsAll: boolean): Weighed[] {
  const found: Weighed[] = [];
  attempt(() => {
    let first: Weighed | undefined;
    for (const cause of causes) {
      if (first && cause.kind !== first.cause.kind && !wantsAll) return;
      const weighed = weigh(cause, evidence, failure);
      found.push(weighed);
      if (!weighed.isProved) continue;
      first ??= weighed;
      // Of several copies of a library, a later one may do what this one does not.
      const isSettled = !cause.fixes?.length || highestMerit(weighed.working) === WHOLE;
      if (isSettled && !wantsAll) return;
    }
  });
  return found;
}

/** The first proved cause leads, unless another of its kind has a better fix. */
function inOrder(proved: readonly Weighed[]): Weighed[] {
  const end = proved.findIndex(({ cause }) => cause.kind !== proved[0]?.cause.kind);
  const best = bestBy(end < 0 ? proved : proved.slice(0, end), ({ working }) => highestMerit(working));
  return best ? [best, ...proved.filter((each) => each !== best)] : [];
}

function describeRest({ remains, loads }: WorkingFix): string {
  if (!remains) return "";
  return loads
    ? `It then loads, but nothing defines ${symbolOf(remains)}, so it stops if ${remains.requester.shortName} ever calls that.`
    : `That is not all: then ${describeFailure(remains)}.`;
}

function sentencesOf({ cause, working }: Weighed): string[] {
  const { finding, advice } = describeCause(cause);
  const last = working.at(-1);
  // Advice that could have been tried, and is not among what worked, would be wrong.
  const fixes = working.map(({ fix }, index) => describeFix(fix, index > 0));
  const text = [finding, ...(fixes.length > 0 ? fixes : [advice])].filter(Boolean).join(" ");
  return [text, last ? describeRest(last) : ""].filter(Boolean);
}

/** With no `failure`, as for dlsym, there is no load to try a fix on. */
export function adviceFrom(causes: Causes, evidence: Evidence, failure: Failure | null, explain: boolean): Advice {
  const found = gather(causes, evidence, failure, explain);
  const proved = inOrder(found.filter(({ isProved }) => isProved));
  const guessed = found.filter(({ cause: { rank } }) => rank === "guessed" || rank === "proved-by-fix");
  const [best, ...others] = proved.length > 0 ? proved : guessed;
  const remarks = found.filter(({ cause: { rank } }) => rank === "context" || (rank === "caveat" && !best?.isProved));
  const commands = (best?.working ?? []).map(({ fix }) => attempt(() => commandFor(evidence.process, fix)));
  const command = commands.findLast((each) => typeof each === "string") ?? null;
  const [context, caveats] = (["context", "caveat"] as const).map((rank) =>
    remarks.filter(({ cause }) => cause.rank === rank).flatMap(sentencesOf),
  );
  return {
    hints: [
      ...(context ?? []),
      ...(best ? sentencesOf(best) : []),
      ...(caveats ?? []),
      ...(command ? [runHint(command)] : []),
    ],
    command,
    otherHints: explain ? others.slice(0, MOST_OTHERS).map((each) => sentencesOf(each).join(" ")) : [],
    sharedKey: best?.isProved ? sharedKeyOf(best.cause) : null,
  };
}

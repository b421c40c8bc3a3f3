// The entry point of diagnosis: a failure of the loader's, explained.

import { type Failure, type FailureKind, symbolOf } from "../loader/failure";
import type { Process } from "../loader/process";
import { adviceFrom } from "./advice";
import type { Causes } from "./cause";
import { badLibraryCauses } from "./causes/bad-library";
import { interpreterCauses, mixedGlibc, otherLibc } from "./causes/libc";
import { missingLibraryCauses } from "./causes/missing-library";
import { missingVersionCauses } from "./causes/other-builds";
import { splitPreload } from "./causes/preloads";
import { staticTlsCauses } from "./causes/refusals";
import { symbolCauses } from "./causes/symbol";
import { type Evidence, evidenceFor } from "./evidence";
import { describeFailure } from "./wording";

export { EXECUTABLE_STACK_FIX, STATIC_TLS_FIX } from "./sentences/causes";
export { symbolOf };

/** A failure as plain data: the loader's message, what is wrong, why, and what to change. */
export interface Problem {
  readonly kind: FailureKind;
  readonly file: string;
  readonly library: string | null;
  readonly symbol: string | null;
  readonly message: string | null;
  readonly cause: string;
  /** The best cause and its fix. The last gives `command`, if there is one. */
  readonly hints: string[];
  /** A line for the shell that makes the fix. It has been tried in the model. */
  readonly command: string | null;
  /** The other causes, if they were asked for. */
  readonly otherHints: string[];
  /** Equal for problems that have one cause, such as all the symbols of a library that was not linked. */
  readonly key: string;
}

function* causesOf(failure: Failure, evidence: Evidence): Causes {
  const { requester } = failure;
  if (/^(libc\.|ld-)/.test(failure.library ?? "")) yield* otherLibc(evidence.process, requester);
  yield* splitPreload(evidence, failure);
  yield* mixedGlibc(evidence, failure);
  switch (failure.kind) {
    case "missing-library":
      return yield* missingLibraryCauses(evidence, failure);
    case "missing-interpreter":
      return yield* interpreterCauses(evidence, failure);
    case "bad-library":
      return yield* badLibraryCauses(evidence, failure);
    case "missing-version":
      return yield* missingVersionCauses(evidence, failure);
    case "undefined-symbol": {
      const { reference: request, searched } = failure;
      return yield* symbolCauses({ evidence, name: symbolOf(failure) ?? "", request, searched, from: requester });
    }
    case "static-tls":
      return yield* staticTlsCauses(evidence, failure);
    default:
      yield { kind: "evident", rank: "proved", failure: failure.kind };
  }
}

export function problemOf(process: Process, failure: Failure, explain = false): Problem {
  const { kind, requester, library = null, version } = failure;
  const evidence = evidenceFor(process, requester);
  const { hints, command, otherHints, sharedKey } = adviceFrom(causesOf(failure, evidence), evidence, failure, explain);
  const symbol = symbolOf(failure);
  const isNeeded = kind === "missing-library" && requester.edges?.some((edge) => edge.failure?.library === library);
  return {
    kind,
    file: requester.path,
    library,
    symbol,
    message: process.messageOf(failure),
    cause: isNeeded ? `${library}, which ${requester.path} needs, is not found` : describeFailure(failure),
    hints,
    command,
    otherHints,
    key:
      sharedKey ??
      [failure.kind === "bad-library" ? failure.fault.kind : kind, requester.path, library, version, symbol]
        .filter(Boolean)
        .join(" "),
  };
}

const MOST_PROBLEMS = 100;

/** The first failures, explained. One that the loader meets after a hundred others is of no use to anyone. */
export function problemsOf(process: Process, failures: readonly Failure[], explain = false): Problem[] {
  return failures.slice(0, MOST_PROBLEMS).map((failure) => problemOf(process, failure, explain));
}

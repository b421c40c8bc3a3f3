import { orElse } from "../base/errors";
import { type Failure, type FailureKind, symbolOf } from "../loader/failure";
import type { Process } from "../loader/process";
import { badLibraryHints, missingInterpreterHints, missingLibraryHints, missingVersionHints } from "./libraries";
import { otherLibc } from "./other-libc";
import { symbolHints } from "./symbols";
import { describeFailure } from "./wording";

export { symbolOf };

/** A failure as plain data: the loader's message, the cause, and what to change. */
export interface Problem {
  readonly kind: FailureKind;
  readonly file: string;
  readonly library: string | null;
  readonly symbol: string | null;
  readonly message: string | null;
  readonly cause: string;
  readonly hints: string[];
}

export const STATIC_TLS_FIX =
  "Build it with -ftls-model=global-dynamic, or link the program with it so that it loads at start-up.";
export const EXECUTABLE_STACK_FIX =
  "Link it with -Wl,-z,noexecstack, and give each assembly file a .note.GNU-stack section.";

function hintsFor(process: Process, failure: Failure): string[] {
  switch (failure.kind) {
    case "missing-library":
      return missingLibraryHints(process, failure);
    case "missing-interpreter":
      return missingInterpreterHints(process);
    case "bad-library":
      return badLibraryHints(process, failure);
    case "missing-version":
      return missingVersionHints(process, failure);
    case "undefined-symbol": {
      const { requester, reference, searched } = failure;
      const name = requester.file.symbols.name(reference.symbol);
      return symbolHints({ process, name, request: reference, searched, from: requester });
    }
    case "static-tls":
      return [STATIC_TLS_FIX];
    case "executable-stack":
      return [EXECUTABLE_STACK_FIX];
    case "not-loaded":
      return ["Open it earlier with --dlopen, or leave out noload."];
    case "not-open":
      return ["Each dlclose needs a dlopen of its own."];
  }
}

export function problemOf(process: Process, failure: Failure): Problem {
  const { kind, requester, library = null } = failure;
  const message = process.messageOf(failure);
  const mismatch = /^(libc\.|ld-)/.test(library ?? "") ? otherLibc(process, requester) : [];
  const hints = mismatch.length > 0 ? mismatch : orElse(() => hintsFor(process, failure), []);
  const isNeeded = kind === "missing-library" && requester.edges?.some((edge) => edge.failure?.library === library);
  const fullCause = isNeeded ? `${library}, which ${requester.path} needs, is not found` : describeFailure(failure);
  return { kind, file: requester.path, library, symbol: symbolOf(failure), message, cause: fullCause, hints };
}

const MOST_PROBLEMS = 100;

/** The first failures, explained. One that the loader meets after a hundred others is of no use to anyone. */
export function problemsOf(process: Process, failures: readonly Failure[]): Problem[] {
  return failures.slice(0, MOST_PROBLEMS).map((failure) => problemOf(process, failure));
}

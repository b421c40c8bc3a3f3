import { orElse } from "../base/errors";
import type { Failure, FailureKind } from "../loader/model";
import type { Process } from "../loader/process";
import { badLibraryHints, missingInterpreterHints, missingLibraryHints, missingVersionHints } from "./libraries";
import { otherLibc } from "./other-libc";
import { symbolHints } from "./symbols";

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

const HINTS: Record<FailureKind, (process: Process, failure: Failure) => string[]> = {
  "missing-library": missingLibraryHints,
  "missing-interpreter": missingInterpreterHints,
  "bad-library": badLibraryHints,
  "missing-version": missingVersionHints,
  "undefined-symbol": (process, { requester, reference, searched = [] }) => {
    if (!reference) return [];
    const name = requester.file.symbols.name(reference.symbol);
    return symbolHints({ process, name, request: reference, searched, from: requester });
  },
  "static-tls": () => [STATIC_TLS_FIX],
  "executable-stack": () => [EXECUTABLE_STACK_FIX],
  "not-loaded": () => ["Open it earlier with --dlopen, or leave out noload."],
  "not-open": () => ["Each dlclose needs a dlopen of its own."],
};

export function symbolOf({ requester, reference }: Failure): string | null {
  return reference ? requester.file.symbols.name(reference.symbol) : null;
}

export function problemOf(process: Process, failure: Failure): Problem {
  const { kind, requester, library = null, message, cause } = failure;
  const mismatch = /^(libc\.|ld-)/.test(library ?? "") ? otherLibc(process, requester) : [];
  const hints = mismatch.length > 0 ? mismatch : orElse(() => HINTS[kind](process, failure), []);
  const isNeeded = kind === "missing-library" && requester.edges?.some((edge) => edge.failure?.library === library);
  const fullCause = isNeeded ? `${library}, which ${requester.path} needs, is not found` : cause;
  return { kind, file: requester.path, library, symbol: symbolOf(failure), message, cause: fullCause, hints };
}

const MOST_PROBLEMS = 100;

/** The first failures, explained. One that the loader meets after a hundred others is of no use to anyone. */
export function problemsOf(process: Process, failures: readonly Failure[]): Problem[] {
  return failures.slice(0, MOST_PROBLEMS).map((failure) => problemOf(process, failure));
}

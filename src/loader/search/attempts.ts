// The record of a search: each list of folders is a step, and each path tried in it an attempt. The search
// writes it as it decides, so `deps --explain` shows what really happened. It is the model's LD_DEBUG=libs;
// see ld.so(8).

import { InspectError } from "../../base/errors";
import { LIMITS } from "../../base/limits";
import type { Errno } from "../../files/errno";
import type { Location } from "../../files/file-tree";
import type { FileFault } from "../failure";
import type { LoadedObject } from "../model";

/** How a name became a file. `runtime` means that a running process has it mapped, however that came about. */
export type Via = "path" | "rpath" | "library-path" | "runpath" | "cache" | "default" | "interpreter" | "runtime";

/** Why a path was not the answer. */
export type AttemptReason =
  | { readonly kind: "errno"; readonly errno: Errno }
  | { readonly kind: "fault"; readonly fault: FileFault }
  | { readonly kind: "other-class"; readonly bits: 32 | 64 }
  | { readonly kind: "other-machine"; readonly architecture: string }
  /** Its ABI tag asks for another system, or for Linux from `release` on. */
  | { readonly kind: "other-kernel"; readonly release: string | null }
  | { readonly kind: "other-abi" | "not-set-user-id" | "root-folder-forgotten" };

export interface Attempt extends Location {
  /** `missing` and `skipped` let the search go on, `abandoned` ends the current list, and `fatal` ends the load. */
  readonly outcome: "found" | "missing" | "skipped" | "abandoned" | "fatal";
  /** Null for the file that was found. */
  readonly reason: AttemptReason | null;
}

/** Why a step was left out, or what it left out. */
export type StepNote =
  | { readonly kind: "none" | "not-set" | "no-entry" }
  | { readonly kind: "cancelled-by-runpath"; readonly owner: LoadedObject }
  | { readonly kind: "secure-mode" | "secure-preload" | "nodefaultlib" }
  | { readonly kind: "nodefaultlib-entry"; readonly path: string }
  | { readonly kind: "no-cache"; readonly why: string }
  | { readonly kind: "token-without-value" | "void-run-path" }
  | { readonly kind: "left-out"; readonly elements: readonly string[] };

export interface Step {
  readonly via: Via;
  /** The object whose run path this is. */
  readonly owner: LoadedObject | null;
  readonly note: StepNote | null;
  readonly attempts: Attempt[];
}

/** Writes down one process's searches, and stops a file whose paths and needs multiply without bound. */
export class SearchLog {
  private attempts = 0;

  begin(steps: Step[], via: Via, owner: LoadedObject | null = null, note: StepNote | null = null): Step {
    // V8 copies a literal with another inside it in a far slower way.
    const attempts: Attempt[] = [];
    const step = { via, owner, note, attempts };
    steps.push(step);
    return step;
  }

  record(step: Step, attempt: Attempt, requester: LoadedObject): void {
    step.attempts.push(attempt);
    if (++this.attempts > LIMITS.searchAttempts) {
      const reason = `the search for its libraries is past the limit of ${LIMITS.searchAttempts} paths`;
      throw new InspectError("limit", reason, requester.path);
    }
  }
}

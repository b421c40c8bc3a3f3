// Most runs meet no failure, and should not pay for loading the code that explains one.

import type { Failure } from "../loader/failure";
import type { Process } from "../loader/process";
import type { Problem } from "./problem";

/** `problemsOf`, which is loaded only if there is something to explain. */
export async function problemsIfAny(
  process: Process,
  failures: readonly Failure[],
  explain = false,
): Promise<Problem[]> {
  return failures.length === 0 ? [] : (await import("./problem")).problemsOf(process, failures, explain);
}

export type ErrorCode =
  | "usage"
  | "no-such-file"
  | "unreadable"
  | "not-a-file"
  | "not-elf"
  | "damaged"
  | "limit"
  | "unsupported"
  | "exhausted";

/** No answer can be given, and the message tells the user why. Any other exception is a bug. */
export class InspectError extends Error {
  override readonly name = "InspectError";

  constructor(
    readonly code: ErrorCode,
    readonly reason: string,
    readonly file: string | null = null,
  ) {
    super(file === null ? reason : `${file}: ${reason}`);
  }
}

/** Runs `work`, and hands back the error instead of throwing it when the input is at fault. */
export function attempt<T>(work: () => T): T | InspectError {
  try {
    return work();
  } catch (error) {
    if (error instanceof InspectError) return error;
    throw error;
  }
}

/** For facts that only enrich an answer: a bad file among them must not take the answer away. */
export function orElse<T, F>(work: () => T, fallback: F): T | F {
  const result = attempt(work);
  if (!(result instanceof InspectError)) return result;
  // Running out of descriptors or memory says nothing about the file.
  if (result.code === "exhausted") throw result;
  return fallback;
}

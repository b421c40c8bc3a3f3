import { isTerminal, type Output } from "./output";

const FIRST_AFTER_MS = 300;
const EVERY_MS = 100;
const CLEAR_LINE = "\r\x1b[K";

/** Runs `work` with a counter on standard error, if that is a terminal and the work takes long enough to notice. */
export async function withProgress<T>(
  err: Output,
  work: (report?: (done: number, total: number) => void) => T,
): Promise<T> {
  if (process.env.TERM === "dumb" || !(await isTerminal(2))) return work();
  let nextAt = Date.now() + FIRST_AFTER_MS;
  let isShown = false;
  const show = (text: string): void => {
    err.write(CLEAR_LINE + text);
    err.flush();
  };
  try {
    return work((done, total) => {
      if (Date.now() < nextAt) return;
      nextAt = Date.now() + EVERY_MS;
      isShown = true;
      show(`Checking ${done} of ${total} files`);
    });
  } finally {
    if (isShown) show("");
  }
}

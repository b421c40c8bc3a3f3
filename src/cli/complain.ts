import type { Output } from "./output";

/** A message on standard error, after whatever has been answered so far. */
export function complain(out: Output, err: Output, message: string): void {
  if (!out.hasWrittenJson) out.flush();
  err.lines([`dlsym-inspect: ${message}`]);
  err.flush();
}

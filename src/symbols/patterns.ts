import { anyGlob, type Matcher } from "../base/glob";
import { demangle, isMangled } from "./demangle";

/** A pattern may be written against the mangled name or the readable one. */
export function symbolMatcher(patterns: readonly string[] = []): Matcher {
  const matches = anyGlob(patterns);
  const mayBeReadable = patterns.some((pattern) => !isMangled(pattern) && /[:*?( [<]/.test(pattern));
  return (name) => matches(name) || (mayBeReadable && isMangled(name) && matches(demangle(name)));
}

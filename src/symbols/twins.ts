// libc headers often turn a call to one function into a call to another. The other's name follows
// a few patterns, and undoing them gives a key that a whole family shares.

/** Each pattern, what undoes it, and what makes a program use such a name. */
const PATTERNS: readonly (readonly [RegExp, string, string])[] = [
  [/^__isoc(99|23)_/, "", "the C standard that it was built for"],
  [/^__(.+)_(chk|2)$/, "$1", "_FORTIFY_SOURCE"],
  [/^__([fl]?)x(stat|mknod)/, "$1$2", "glibc before 2.33"],
  [/_time64$/, "", "64-bit time"],
  [/^__(?!open|pread|pwrite|[fl]?stat|lseek|mmap|getrlimit)(.+)64(_r)?$/, "$1$2", "64-bit time"],
  [/_unlocked$/, "", "unlocked stdio"],
  // The 64 of strtof64 and its kin is a floating-point type.
  [/(?<!tof|fromf)64(?:v(2)|(_r))?$/, "$1$2", "_FILE_OFFSET_BITS=64"],
  [/^(__xpg_|_IO_(?=(get|put)c$)|__)/, "", "libc's headers"],
];

export interface Family {
  readonly key: string;
  /** Why a caller ends up with this name and not the plain one. */
  readonly reasons: string[];
}

export function familyOf(name: string): Family {
  let key = name;
  const reasons: string[] = [];
  for (const [pattern, replacement, reason] of PATTERNS) {
    if (!pattern.test(key)) continue;
    key = key.replace(pattern, replacement);
    reasons.push(reason);
  }
  return { key, reasons };
}

// Every rule of `check` and `preload`. Names and severities are promises: scripts and ignore files use them.

export const SEVERITIES = ["error", "warning", "note"] as const;
export type Severity = (typeof SEVERITIES)[number];

export const RULES = {
  "missing-library": ["error", "A needed library is not found."],
  "missing-interpreter": ["error", "The loader that the program names is not there."],
  "bad-library": ["error", "The loader stops at a file that it cannot use."],
  "missing-version": ["error", "A library lacks a symbol version that is needed."],
  "undefined-symbol": ["error", "A strong reference has no definition."],
  "version-ceiling": ["error", "A file needs a version above --max-version."],
  "missing-export": ["error", "A symbol named by --require is not found."],
  "symbol-collision": ["warning", "A reference lands in another object than the one it was linked with."],
  "duplicate-library": ["warning", "Two builds or majors of one library share the process."],
  "unsafe-search-path": ["warning", "A run path has an empty, relative or world-writable element."],
  "size-mismatch": ["warning", "A library's variable has outgrown the program's copy of it."],
  "static-tls": ["warning", "Opening the library may exhaust static TLS."],
  "executable-stack": ["warning", "The library needs an executable stack."],
  underlinked: ["note", "A file binds to a library that it does not name."],
  "unused-library": ["note", "A file uses nothing of a library that it names."],
  "preload-ignored": ["error", "The wrapper is never loaded."],
  "sanitizer-order": ["error", "AddressSanitizer's runtime no longer comes first."],
  "sibling-call": ["warning", "A caller uses a twin of a hooked function that the wrapper lacks."],
  "hook-bypassed": ["warning", "A reference to a hooked name binds elsewhere."],
  "hook-not-exported": ["warning", "A hook is mangled or hidden."],
  "next-missing": ["warning", "RTLD_NEXT finds nothing to forward to."],
  "next-version": ["warning", "RTLD_NEXT finds another version than a caller was linked with."],
  "hook-hazard": ["note", "Hooking this function is known to go wrong."],
} as const satisfies Record<string, readonly [Severity, string]>;

export type RuleName = keyof typeof RULES;

export function isRuleName(name: string): name is RuleName {
  return Object.hasOwn(RULES, name);
}

export interface Finding {
  readonly rule: RuleName;
  readonly severity: Severity;
  readonly file: string;
  readonly symbol: string | null;
  readonly library: string | null;
  readonly cause: string;
  readonly loaderMessage: string | null;
  readonly hint: string | null;
}

export type Details = Pick<Finding, "cause"> & Partial<Pick<Finding, "symbol" | "library" | "loaderMessage" | "hint">>;

export function finding(rule: RuleName, file: string, details: Details): Finding {
  return {
    rule,
    severity: RULES[rule][0],
    file,
    symbol: null,
    library: null,
    loaderMessage: null,
    hint: null,
    ...details,
  };
}

/** The cause and the loader's words, as one text. */
export function messageOf({ cause, loaderMessage }: Finding): string {
  return loaderMessage === null ? cause : `${cause} (${loaderMessage})`;
}

export function reaches(findings: readonly Finding[], level: Severity): boolean {
  return findings.some(({ severity }) => SEVERITIES.indexOf(severity) <= SEVERITIES.indexOf(level));
}

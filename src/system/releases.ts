// What changed between glibc releases, wherever it changes an answer. Each number is the
// first 2.x release that behaves in the new way.

const GLIBC_CHANGES = {
  /** Before, RTLD_NODELETE did nothing to an object that was already open. */
  nodeleteOnReopen: 22,
  /** Hidden and internal dynamic symbols count as local. */
  hiddenIsLocal: 24,
  /** Before, a failed RTLD_NEXT lookup left dlerror empty. */
  nextSetsError: 24,
  /** x86 takes its platform and capability names from the CPU's features. */
  platformFromFeatures: 26,
  /** Before, a path element that expanded to nothing meant the working directory. */
  dropsEmptyExpansion: 27,
  hasX86_64Subfolder: 27,
  /** An absolute symbol whose value is zero is a definition. */
  absoluteZeroDefines: 28,
  /** Before, a token without braces had to end a path component. */
  tokensEndAtAnyPunctuation: 28,
  refusesPie: 30,
  /** Before, a versioned symbol that was missing from the library that its need names ended the lookup. */
  searchesPastNamedLibrary: 30,
  /** Before, dlopen of a filter aborted the process. */
  opensFilters: 32,
  /** glibc-hwcaps folders and cache entries, and the x86 ISA level check. */
  hasLevels: 33,
  sortsDepthFirst: 35,
  checksIndirectExternAccess: 35,
  /** Before, RTLD_NEXT gave the oldest version. */
  nextGivesDefaultVersion: 36,
  /** From 2.22 until this, a library's own protected data followed the program's copy. */
  keepsProtectedData: 36,

  hasRelr: 36,
  dropsLegacySubfolders: 37,
  /** Before, `/` was taken for a missing folder after its first miss. */
  rootFolderWorks: 38,
  /** Before, a path element that is a regular file ended its list. */
  survivesNotAFolder: 39,
  relocatesLibcFirst: 39,
  secureIgnoresBindNow: 39,
  dropsLegacyCacheEntries: 40,
  /** Before, finding a versioned symbol in a named library with no version table aborted the process. */
  toleratesMissingVersionTable: 41,
  refusesExecutableStack: 41,
  /** Within one object, the exact version beats a definition with none. */
  prefersExactVersion: 42,
  hasZ17: 42,
} as const;

export type GlibcRules = Readonly<Record<keyof typeof GLIBC_CHANGES | "protectedDataFollowsCopy", boolean>>;

/** Assumed when a loader does not state its release. */
export const ASSUMED_GLIBC = "2.36";
export const ASSUMED_MUSL = "1.2.5";

/** Orders dotted numbers, so that 2.9 comes before 2.17. */
export function compareNumbers(a: string, b: string): number {
  const [left, right] = [a.split("."), b.split(".")];
  for (let at = 0; at < Math.max(left.length, right.length); at++) {
    const difference = Number(left[at] ?? 0) - Number(right[at] ?? 0);
    if (difference) return difference;
  }
  return 0;
}

export function glibcRules(release: string): GlibcRules {
  const minor = Number(release.split(".")[1]);
  const rules = Object.fromEntries(Object.entries(GLIBC_CHANGES).map(([name, since]) => [name, minor >= since]));
  return { ...rules, protectedDataFollowsCopy: minor >= 22 && !rules.keepsProtectedData } as GlibcRules;
}

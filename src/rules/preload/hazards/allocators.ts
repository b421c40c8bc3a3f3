// A hook of malloc serves libc too, and its blocks go to whichever free the process has. See "Replacing
// malloc" in the glibc manual.

import { listed } from "../../../base/phrases";
import { symbolName } from "../../../elf/symbol-name";
import { type Audit, callersOf, shortNames } from "../../../scenario/hooks";
import { isCLibrary } from "../../../symbols/libc";
import { familyOf } from "../../../symbols/twins";
import { type Observation, observation } from "../../rule";

const MAKES_BLOCK = ["malloc", "calloc", "realloc", "aligned_alloc", "memalign", "posix_memalign", "valloc"];
const TAKES_BLOCK = ["free", "realloc", "malloc_usable_size"];

/** Family keys of the functions that call malloc. */
const ALLOCATES = ["fopen", "fdopen", "popen", "opendir", "strdup", "strndup", "asprintf", "vasprintf", "backtrace"];
/** These do in glibc, which makes stdout's buffer on first use. stderr has none. */
const WRITES_STDOUT = ["printf", "vprintf", "puts", "putchar"];
const WRITES_STREAM = ["fprintf", "vfprintf", "fputs", "fputc", "putc", "fwrite"];

export function* allocatingCalls({ process, wrapper, hooks, cluesOf }: Audit): Generator<Observation> {
  const clues = cluesOf(wrapper);
  const malloc = hooks.find(({ symbol }) => symbol === "malloc");
  // An allocator that gives pages back is a whole one, such as tcmalloc, and prints only its reports.
  if (!malloc || !callersOf(malloc.captured).some(isCLibrary) || clues.calls("madvise")) return;
  const writers = [...WRITES_STDOUT, ...(clues.calls("stdout") ? WRITES_STREAM : [])];
  const keys = [...ALLOCATES, ...(process.rtld.profile.libc === "glibc" ? writers : [])];
  const names = [...clues.imports].filter((name) => keys.includes(familyOf(name).key));
  if (names.length === 0) return;
  yield observation({
    symbol: "malloc",
    detail: "allocates",
    cause: `a guess from its imports: if the malloc hook calls ${listed(names)}, libc calls malloc in turn, and the hook may recurse until it crashes`,
    hint: "Guard against re-entry with a thread-local flag, or log with write or to stderr.",
  });
}

/** Whether the wrapper shows any way of getting blocks from libc. */
function forwardsAllocation({ wrapper, cluesOf }: Audit): boolean {
  const clues = cluesOf(wrapper);
  const canLookUp = clues.calls("dlsym") || clues.calls("dlvsym");
  return MAKES_BLOCK.some(
    (name) => clues.calls(name) || clues.calls(`__libc_${name}`) || (canLookUp && clues.mentions(name)),
  );
}

export function* mixedAllocators(audit: Audit): Generator<Observation> {
  const { wrapper, hooks, calls } = audit;
  const own = hooks
    .filter(({ symbol, captured }) => MAKES_BLOCK.includes(symbol) && captured.length > 0)
    .map(({ symbol }) => symbol);
  if (own.length === 0 || forwardsAllocation(audit)) return;
  const isHooked = (name: string): boolean => wrapper.file.exportsNamed(symbolName(name)).length > 0;
  // libc passes what it gets from malloc to free and realloc, and what it gets from calloc to free.
  const callersOfLibc = (name: string) =>
    callersOf((calls.get(name) ?? []).filter(({ definition }) => definition && isCLibrary(definition.object))).filter(
      (caller) => own.includes("malloc") || !isCLibrary(caller),
    );
  const partners = new Set([...TAKES_BLOCK, ...(TAKES_BLOCK.some(isHooked) ? MAKES_BLOCK : [])]);
  const lacking = [...partners].filter((name) => !isHooked(name) && callersOfLibc(name).length > 0);
  if (lacking.length === 0) return;
  const callers = listed(shortNames(lacking.flatMap(callersOfLibc)));
  yield observation({
    symbol: own[0],
    detail: "mixed",
    cause: `a guess from its imports: it seems to serve ${listed(own)} itself, but leaves ${listed(lacking)} (called by ${callers}) to libc, and a block that passes from one allocator to the other can crash it`,
    hint: `Hook ${listed(lacking, lacking.length)} too.`,
  });
}

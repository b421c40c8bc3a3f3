import { listed } from "../../base/phrases";
import { imports } from "../../scenario/hooks";
import { observation, type Rule } from "../rule";

interface Hazard {
  readonly names: string;
  readonly needsDlsym?: boolean;
  readonly cause: string;
  readonly hint: string;
}

const HAZARDS: readonly Hazard[] = [
  {
    names: "malloc calloc realloc free",
    needsDlsym: true,
    cause: "dlsym may allocate, and so re-enter the hook before it has the real function",
    hint: "If the hook forwards through dlsym, guard against re-entry and serve early requests from a static buffer.",
  },
  {
    names: "dlopen dlmopen",
    cause: "the real function takes the wrapper for its caller, so the true caller's run path and $ORIGIN are lost",
    hint: "Forward with a tail call, or pass an absolute path.",
  },
  {
    names: "dlsym dlvsym",
    cause: "RTLD_NEXT and RTLD_DEFAULT then start from the wrapper, not from the true caller",
    hint: "Forward with a tail call.",
  },
  {
    names: "open open64 openat read write close stat fstat mmap socket connect execve fork",
    cause: "calls inside libc, such as those of fopen, printf and system, never reach a wrapper",
    hint: "Hook the higher-level functions too, or use strace to see every system call.",
  },
];

export const hookHazard: Rule = {
  name: "hook-hazard",
  severity: "note",
  stage: "preload",
  summary: "Hooking this function is known to go wrong.",
  consequence: "The hook recurses, loses a run path or misses calls.",
  fix: "Follow the finding's hint.",
  *inWrapper(audit) {
    const hooked = new Set(audit.hooks.map(({ symbol }) => symbol));
    for (const { names, needsDlsym, cause, hint } of HAZARDS) {
      const present = names.split(" ").filter((name) => hooked.has(name));
      if (present.length === 0 || (needsDlsym && !imports(audit, "dlsym"))) continue;
      yield observation({
        symbol: present[0],
        cause: `it hooks ${listed(present)}: ${cause}`,
        hint,
      });
    }
  },
};

// Ways in which a hook that binds as it should still goes wrong. Whether it does depends on code that we
// do not run, so each is reported only where there is evidence for it, and says what it assumes.

import type { Rule } from "../rule";
import { allocatingCalls, mixedAllocators } from "./hazards/allocators";
import { changedCaller } from "./hazards/changed-caller";
import { earlyCalls } from "./hazards/early-calls";
import { failingLookups } from "./hazards/failing-lookups";
import { allocatorReentry, selfCalls } from "./hazards/reentry";
import { callsInsideLibc, rawSystemCalls } from "./hazards/unseen-calls";

const HAZARDS = [
  earlyCalls,
  selfCalls,
  allocatorReentry,
  allocatingCalls,
  mixedAllocators,
  failingLookups,
  changedCaller,
  rawSystemCalls,
  callsInsideLibc,
];

export const hookHazard: Rule = {
  name: "hook-hazard",
  severity: "note",
  stage: "preload",
  summary: "A hook may run too early, call itself, lose its caller's run path, or be passed by inside libc.",
  consequence: "The program crashes or fails to open a library, or calls are missed.",
  fix: "Follow the finding's hint.",
  *inWrapper(audit) {
    for (const hazard of HAZARDS) yield* hazard(audit);
  },
};

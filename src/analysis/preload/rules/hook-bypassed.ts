import { groupBy } from "../../../base/collections";
import { listed } from "../../../base/phrases";
import { type Finding, finding } from "../../catalogue";
import type { Audit, Escape, EscapeReason } from "../hooks";

const EXPLANATIONS: Record<EscapeReason, (escaped: Escape) => [cause: string, fix: string]> = {
  version: ({ version }) => [
    `the wrapper defines it under another version than ${version ?? "the default"}`,
    "Export the hook with no version: take it out of the named nodes of the version script.",
  ],
  earlier: ({ to }) =>
    to.isProgram
      ? [
          "the program's own definition comes before any preload",
          "Move the function into a library, or link the program with -Wl,--wrap.",
        ]
      : [
          "that object is loaded earlier",
          `The wrapper sees the call only if ${to.shortName} forwards it. Put the wrapper first in LD_PRELOAD.`,
        ],
  deepbind: () => [
    "RTLD_DEEPBIND puts its own libraries first",
    "Open it without RTLD_DEEPBIND, or hook dlopen and clear that flag.",
  ],
  symbolic: ({ from }) => [
    "it was linked with -Bsymbolic, so its own calls stay inside it",
    `Relink ${from.shortName} without -Bsymbolic.`,
  ],
  protected: ({ to }) => ["its definition is protected", `Give the function default visibility in ${to.shortName}.`],
};

export function* hookBypassed({ wrapper, hooks }: Audit): Generator<Finding> {
  for (const { symbol, escapes } of hooks) {
    for (const group of groupBy(escapes, ({ reason, to }) => `${reason} ${to.path}`).values()) {
      const first = group[0] as Escape;
      const [why, hint] = EXPLANATIONS[first.reason](first);
      const callers = listed([...new Set(group.map(({ from }) => from.path))]);
      const cause = `${symbol} in ${callers} binds to ${first.to.path}: ${why}`;
      yield finding("hook-bypassed", wrapper.path, { symbol, library: first.from.path, cause, hint });
    }
  }
}

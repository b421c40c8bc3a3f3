// A preload comes first in the global scope, but not every reference is looked up there, or accepts what it finds.

import { groupBy, unique } from "../../base/collections";
import { listed } from "../../base/phrases";
import type { Escape, EscapeReason } from "../../scenario/hooks";
import { isNewOrDelete } from "../../symbols/libc";
import { observation, type Rule } from "../rule";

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
          "that object is loaded earlier, and shows no sign of forwarding the call",
          `Put the wrapper first in LD_PRELOAD, before ${to.shortName}.`,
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

export const hookBypassed: Rule = {
  name: "hook-bypassed",
  severity: "warning",
  stage: "preload",
  summary: "A reference to a hooked name binds elsewhere.",
  consequence: "Those calls are missed.",
  fix: "Export the hook with no version, and put the wrapper first.",
  *inWrapper({ hooks }) {
    const all = hooks.flatMap(({ symbol, escapes }) => escapes.map((escaped) => ({ symbol, ...escaped })));
    // The overloads of operator new and delete are replaced as a set, so they escape for one cause.
    const groups = groupBy(
      all,
      ({ symbol, reason, to }) => `${isNewOrDelete(symbol) ? "new" : symbol} ${reason} ${to.path}`,
    );
    for (const group of groups.values()) {
      const first = group[0] as (typeof all)[number];
      const [why, hint] = EXPLANATIONS[first.reason](first);
      const others = new Set(group.map(({ symbol }) => symbol)).size - 1;
      const names = others > 0 ? `${first.symbol} and ${others} more forms of new and delete` : first.symbol;
      const cause = `calls to ${names} in ${listed(unique(group.map(({ from }) => from.path)))} go to ${first.to.path}: ${why}`;
      yield observation({ symbol: first.symbol, library: first.from.path, cause, hint });
    }
  },
};

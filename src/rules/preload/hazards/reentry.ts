// A hook that is entered again before it has returned recurses until the stack is gone.

import { listed } from "../../../base/phrases";
import { distinctBindings, nameOf } from "../../../loader/binding/interposition";
import type { Audit } from "../../../scenario/hooks";
import { fullSymbolsOf } from "../../../symbols/exports-index";
import { type Observation, observation } from "../../rule";

const USED_BY_DLSYM = ["malloc", "calloc", "realloc", "free"];

/** The wrapper's own references bind to its hooks like anyone's. One hook may well call another, so this is a guess. */
export function* selfCalls({ process, wrapper, hooks, cluesOf }: Audit): Generator<Observation> {
  const own = distinctBindings(process, wrapper).filter(({ definition }) => definition?.object === wrapper);
  const referenced = new Set(own.map(nameOf));
  // GCC calls a function from its own body with no reference, through a local alias.
  const aliases = fullSymbolsOf(wrapper.file)?.defined;
  const names = hooks
    .filter(({ symbol, chain }) => chain.length > 0 && (referenced.has(symbol) || aliases?.has(`${symbol}.localalias`)))
    .map(({ symbol }) => symbol)
    .filter((name) => !cluesOf(wrapper).servesItself(name));
  if (names.length === 0) return;
  yield observation({
    symbol: names[0],
    detail: "self",
    cause: `the wrapper's own calls to ${listed(names)} reach its hook and not the real function, so the hook may call itself`,
    hint: "Inside a hook, call the pointer that dlsym(RTLD_NEXT) gave. The compiler can add such a call too, as puts for printf: build with -fno-builtin.",
  });
}

export function* allocatorReentry({ wrapper, hooks, cluesOf }: Audit): Generator<Observation> {
  const clues = cluesOf(wrapper);
  const hooked = USED_BY_DLSYM.filter((name) => hooks.some(({ symbol }) => symbol === name) && clues.looksUp(name));
  if (hooked.length === 0) return;
  yield observation({
    symbol: hooked[0],
    cause: `it hooks ${listed(hooked)}: dlsym may allocate, and so re-enter the hook before it has the real function`,
    hint: "Guard against re-entry, and serve early requests from a static buffer.",
  });
}

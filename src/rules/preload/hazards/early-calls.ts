// A preload is first in every lookup, but nearly last to be initialised: constructors run in the reverse
// of load order, dependencies first. So another library's constructor can call a hook that is not ready.

import { unique } from "../../../base/collections";
import { listed } from "../../../base/phrases";
import { distinctBindings } from "../../../loader/binding/interposition";
import type { LoadedObject } from "../../../loader/model";
import { type Audit, callersOf, shortNames } from "../../../scenario/hooks";
import { isCLibrary } from "../../../symbols/libc";
import { type Observation, observation } from "../../rule";

/** The objects that run code of their own before the wrapper's constructor does. */
function initialisedBefore({ process, wrapper, cluesOf }: Audit): LoadedObject[] {
  const { program, dialect } = process;
  const order = dialect.constructorOrder(process.globals.filter(({ atStartup }) => atStartup));
  const libraries = order
    .slice(0, Math.max(0, order.indexOf(wrapper)))
    .filter((object) => object.role === "library" && !isCLibrary(object) && cluesOf(object).hasConstructor);
  return cluesOf(program).hasPreinit ? [program, ...libraries] : libraries;
}

export function* earlyCalls(audit: Audit): Generator<Observation> {
  const { process, wrapper, hooks, cluesOf } = audit;
  const clues = cluesOf(wrapper);
  if (!clues.hasConstructor) return;
  const forwarded = hooks.filter(({ symbol, captured }) => captured.length > 0 && clues.looksUp(symbol));
  if (forwarded.length === 0) return;
  const exposed = initialisedBefore(audit).flatMap((early) => {
    // A constructor may also do its work through a library that it calls.
    const called = distinctBindings(process, early).flatMap(({ definition }) => definition?.object ?? []);
    const reached = new Set([early, ...called.filter((object) => object.role === "library" && !isCLibrary(object))]);
    return forwarded
      .filter(({ captured }) => callersOf(captured).some((caller) => reached.has(caller)))
      .map(({ symbol }) => ({ early, symbol }));
  });
  const [first] = exposed;
  if (!first) return;
  const libraries = listed(shortNames(exposed.map(({ early }) => early)), 6);
  const names = listed(unique(exposed.map(({ symbol }) => symbol)));
  yield observation({
    symbol: first.symbol,
    library: first.early.path,
    detail: "early",
    cause: `${names} may be called before the wrapper's constructor has run, by a constructor of ${libraries}`,
    hint: "If only the wrapper's constructor looks the real function up, such a call crashes. Look it up in the hook, on first use.",
  });
}

import { orElse } from "../base/errors";
import type { Process } from "../loader/process";
import { notLinked, outsideScope } from "./elsewhere";
import { mangledTwins } from "./mangling";
import type { Hinter, Miss } from "./miss";
import { otherLibc } from "./other-libc";
import { rejectedEntries } from "./rejected";
import { nearSpellings } from "./spelling";
import { unexportedDefinitions } from "./unexported";

/** Each of these proves a cause. */
const CAUSES: Hinter[] = [
  ({ process, from }) => otherLibc(process, from),
  rejectedEntries,
  outsideScope,
  unexportedDefinitions,
  mangledTwins,
];
/** These only guess, and read much more, so they run when no cause is known. */
const GUESSES: Hinter[] = [notLinked, nearSpellings];
const MOST_GUESSES = 200;

const guessesMade = new WeakMap<Process, number>();

function run(hinters: Hinter[], miss: Miss): string[] {
  return hinters.flatMap((hinter) => orElse(() => hinter(miss), []));
}

export function symbolHints(miss: Miss): string[] {
  const { process, from } = miss;
  const causes = run(CAUSES, miss);
  if (causes.length > 0) return causes;
  const made = guessesMade.get(process) ?? 0;
  guessesMade.set(process, made + 1);
  const guesses = made < MOST_GUESSES ? run(GUESSES, miss) : [];
  if (!from) return guesses;
  if (process.program.role === "empty-program") {
    return [...guesses, "If the program that loads it supplies this symbol, name that program with --program."];
  }
  return guesses.length > 0 ? guesses : [`Link ${from.shortName} with the library that defines it.`];
}

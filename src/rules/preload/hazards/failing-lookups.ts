// A wrapper may ask RTLD_NEXT for functions that it does not hook. No table records such a lookup, so
// the names are guessed from its strings, of which most are no function's name at all.

import { symbolName } from "../../../elf/symbol-name";
import type { Audit } from "../../../scenario/hooks";
import { fullSymbolsOf } from "../../../symbols/exports-index";
import { closestTo } from "../../../symbols/near-names";
import { type Observation, observation } from "../../rule";

/** A wrapper with more bare words than this keeps them for other ends, such as the names of its options. */
const MOST_STRAY_WORDS = 4;
const MOST_NOTES = 10;

export function* failingLookups({ process, wrapper, hooks, isWanted, cluesOf }: Audit): Generator<Observation> {
  const clues = cluesOf(wrapper);
  if (!clues.calls("dlsym")) return;
  const ownNames = fullSymbolsOf(wrapper.file)?.defined;
  const definerOf = (name: string) => process.objects.all.find(({ file }) => file.exportsNamed(symbolName(name))[0]);
  const isUnfound = (name: string): boolean =>
    wrapper.file.exportsNamed(symbolName(name)).length === 0 &&
    !process.dlsym({ kind: "next", object: wrapper }, name).definition;

  // __func__ leaves the names of the wrapper's own functions among its strings, as every assert does.
  const mayBeOwn = !ownNames && clues.calls("__assert_fail");
  const stray = [...clues.words()].filter((word) => !ownNames?.has(word) && isUnfound(word));
  const unnamedHooks = hooks.map(({ symbol }) => symbol).filter((symbol) => !clues.mentions(symbol));
  const meantBy = (word: string): string | undefined => closestTo(word, unnamedHooks)[0];
  const likely =
    stray.length > MOST_STRAY_WORDS
      ? []
      : stray.filter((word) => (word.includes("_") && !mayBeOwn) || meantBy(word) || definerOf(word));
  const names = [...new Set([...clues.namesBesideNext().filter(isUnfound), ...likely])].filter(isWanted);

  for (const name of names.slice(0, MOST_NOTES)) {
    const [meant, definer] = [meantBy(name), definerOf(name)];
    const hints = [
      meant && `It may be a misspelling of ${meant}.`,
      definer && `${definer.path} has it, but out of the reach of dlsym(RTLD_NEXT).`,
      "Test the result for NULL before calling it.",
    ];
    yield observation({
      symbol: name,
      detail: "lookup",
      cause: `a guess from its strings: it seems to ask RTLD_NEXT for ${name}, and would get NULL`,
      hint: hints.filter(Boolean).join(" "),
    });
  }
}

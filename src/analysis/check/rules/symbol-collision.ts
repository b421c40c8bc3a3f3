import { symbolName } from "../../../elf/symbol-name";
import { STB } from "../../../elf/symbols";
import type { Definition, LoadedObject } from "../../../loader/model";
import { isCopy } from "../../../loader/resolver";
import { displaced, nameOf } from "../../bindings";
import { isPltEntry } from "../../definition";
import { isMangled } from "../../demangle";
import { isAllocator, isCLibrary, isSanitizer } from "../../libc";
import type { Rule } from "../examination";
import { areDuplicates } from "./duplicate-library";

const FROM_THE_LINKER = /^(_end|_edata|__bss_start|_etext|_init|_fini|__(start|stop)_\w+)$/;
/** C++ type information, which every user emits, and the variables through which a program configures argp. */
const MEANT_TO_BE_REPLACED = /^(_ZT[SI]|argp_(program|err)_)/;
const SANITIZER_ENTRIES = ["__asan_init", "__tsan_init", "__msan_init"].map(symbolName);

const bindingOf = ({ object, symbol }: Definition): number => object.file.symbols.binding(symbol);

/** Objects that exist to stand in for others. */
function isStandIn(winner: LoadedObject, loser: LoadedObject): boolean {
  return (
    winner.arrival?.kind === "preload" ||
    isSanitizer(winner) ||
    SANITIZER_ENTRIES.some((name) => winner.file.exportsNamed(name).length > 0) ||
    (loser.edges ?? []).some(({ kind, object }) => kind !== "needed" && object === winner)
  );
}

function isByDesign(name: string, winner: Definition, loser: Definition): boolean {
  if (isAllocator(name) || FROM_THE_LINKER.test(name) || MEANT_TO_BE_REPLACED.test(name)) return true;
  // libc marks much of its own code weak, and that is no invitation to replace it.
  if (isCLibrary(loser.object)) return isCLibrary(winner.object) || isStandIn(winner.object, loser.object);
  const isVague = bindingOf(loser) !== STB.GLOBAL || (isMangled(name) && bindingOf(winner) !== STB.GLOBAL);
  return isVague || isStandIn(winner.object, loser.object);
}

export const symbolCollision: Rule = function* ({ process, concerned, subject }) {
  const isConcerned = new Set(concerned);
  for (const from of new Set([...concerned, ...subject.load.added])) {
    const isOwn = isConcerned.has(from);
    for (const binding of process.binder.bindings(from, isOwn ? undefined : isConcerned)) {
      const winner = binding.definition;
      const loser = winner && !isPltEntry(winner) && !isCopy(winner) && displaced(process, binding);
      if (!loser) continue;
      // Replacing a libc function for the whole process is a program's right.
      if (!isOwn && isCLibrary(loser.object)) continue;
      const symbol = nameOf(binding);
      if (isByDesign(symbol, winner, loser) || areDuplicates(winner.object, loser.object)) continue;
      const meant = loser.object === from ? "its own" : `that of ${loser.object.path}`;
      yield {
        rule: "symbol-collision",
        object: isOwn ? from : winner.object,
        key: symbol,
        details: () => ({
          symbol,
          library: (isOwn ? winner : loser).object.path,
          cause: `${from.shortName} gets ${symbol} from ${winner.object.path}, not ${meant}`,
          hint: `If that is not meant, rename one of the two, or hide the one in ${(isOwn && isCLibrary(winner.object) ? loser : winner).object.shortName} with -fvisibility=hidden or a version script.`,
        }),
      };
    }
  }
};

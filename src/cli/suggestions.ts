// A call without a command is a lookup, whatever its words are. When that fails, they may show what was meant.

import { shellWord } from "../base/shell";
import { FileStore } from "../files/file-store";
import { closestTo } from "../symbols/near-names";
import { looksLikeFile } from "./operands";

const PACKAGE = /\.(whl|deb|zip|tgz|tar(\.\w+)?)$/;

/** What to try in place of a call that gave no, or no answer. */
export function suggestionFor(words: readonly string[], commands: readonly string[]): string | null {
  const firstOption = words.findIndex((word) => word.startsWith("-"));
  const [first, ...others] = firstOption < 0 ? words : words.slice(0, firstOption);
  if (first === undefined || commands.includes(first)) return null;
  if (first === "ldd" && others.length > 0)
    return `for what ldd shows, try: dlsym-inspect deps ${others.map(shellWord).join(" ")}`;
  const [near] = /^[a-z]{3,10}$/.test(first) ? closestTo(first, commands) : [];
  if (near) return `if you meant a command, it is spelt "${near}"`;
  if (others.length === 0 && (PACKAGE.test(first) || new FileStore().host.kind(first) === "folder"))
    return `for a folder or a package, try: dlsym-inspect check ${shellWord(first)}`;
  const [second = ""] = others;
  if (commands.includes(second)) return `a command comes first: dlsym-inspect ${second} ${shellWord(first)}`;
  if (looksLikeFile(first) && others.some(looksLikeFile))
    return "a lookup takes one OBJECT, and then symbols; deps and check take many files";
  return null;
}

// Finds the mangled symbol behind a query such as `ns::f(int)`.

import { unique } from "../base/collections";
import type { LoadedObject } from "../loader/model";
import { demangle, isMangled } from "./demangle";
import { exportsOf } from "./exports-index";

export function isReadableName(name: string): boolean {
  return /::|[( ]/.test(name);
}

/** Drops what people leave out or space differently: ABI tags, Rust's hash, `(void)`. */
function plain(name: string): string {
  return name
    .replace(/\[abi:\w+\]|::h[0-9a-f]{16}$|\[[0-9a-f]+\](?=::)/g, "")
    .replace(/\s+/g, "")
    .replace("(void)", "()");
}

/** Whether `mangled` is what the query means. A query without parameters means every overload. */
export function readableMatcher(query: string): (mangled: string) => boolean {
  const wanted = plain(query);
  const words = query.split(/[(<]/)[0]?.match(/\w+/g) ?? [];
  // Operators and the commonest std names are abbreviated in a mangled name, so they cannot be sifted by a word.
  const word = /operator|\bstd::| for /.test(query) ? "" : (words.at(-1) ?? "");
  return (mangled) => {
    if (!isMangled(mangled) || !mangled.includes(word)) return false;
    const readable = plain(demangle(mangled));
    return readable === wanted || (!wanted.includes("(") && readable.startsWith(`${wanted}(`));
  };
}

export function mangledNamesFor(query: string, objects: readonly LoadedObject[]): string[] {
  const matches = readableMatcher(query);
  return unique(objects.flatMap(({ file }) => exportsOf(file).names.filter(matches)));
}

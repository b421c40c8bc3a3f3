// Finds the mangled symbol behind a query such as `ns::f(int)`, as c++filt, `nm -C`, a linker or a person writes it.

import { groupBy, remembered, unique } from "../base/collections";
import type { ElfFile } from "../elf/file";
import { demangle, isMangled } from "./demangle";
import { exportsOf } from "./exports-index";

export function isReadableName(name: string): boolean {
  return /::|[( <]|\[abi:/.test(name);
}

/** Where tools differ, once spaces are gone: c++filt spells out what nm abbreviates, and LLVM has words of its own. */
const SYNONYMS: readonly (readonly [RegExp, string])[] = [
  [/std::basic_string<char,std::char_traits<char>,std::allocator<char>>/g, "std::string"],
  [/std::basic_(i|o|io)stream<char,std::char_traits<char>>/g, "std::$1stream"],
  [/std::nullptr_t/g, "decltype(nullptr)"],
  [/^thread-localwrapperroutine/, "TLSwrapperfunction"],
  [/^thread-localinitializationroutine/, "TLSinitfunction"],
  [/\(void\)/g, "()"],
  // Rust's hashes.
  [/::h[0-9a-f]{16}$|\[[0-9a-f]+\](?=::)/g, ""],
];

function spellingOf(readable: string): string {
  return SYNONYMS.reduce((text, [pattern, same]) => text.replace(pattern, same), readable.replace(/\s+/g, ""));
}

function withoutTags(spelling: string): string {
  return spelling.replace(/\[abi:\w+\]/g, "");
}

/** What all overloads of a function share. */
function stemOf(spelling: string): string {
  return withoutTags(spelling).split("(", 1)[0] ?? "";
}

interface Spelt {
  readonly mangled: string;
  readonly spelling: string;
}

function spelt(mangled: string): Spelt {
  return { mangled, spelling: spellingOf(demangle(mangled)) };
}

/** A query may leave out ABI tags, and may leave out the parameters to mean every overload. */
function isMeant(wanted: string, { mangled, spelling }: Spelt): boolean {
  const text = wanted.includes("[abi:") ? spelling : withoutTags(spelling);
  // `_ZZ` starts the name of something inside a function, which is no overload of it.
  return text === wanted || (!wanted.includes("(") && text.startsWith(`${wanted}(`) && !mangled.startsWith("_ZZ"));
}

/** For one query over many names, most of which need not be demangled. */
export function readableMatcher(query: string): (mangled: string) => boolean {
  const wanted = spellingOf(query);
  const words = query.split(/[(<[]/)[0]?.match(/\w+/g) ?? [];
  // Operators, builtin types and the commonest std names are abbreviated in a mangled name, so no word sifts them.
  const isAbbreviated = /operator|\bstd::|^[^(<]*\w /.test(query);
  const word = isAbbreviated ? "" : (words.findLast((each) => !/^h[0-9a-f]{16}$/.test(each)) ?? "");
  return (mangled) => isMangled(mangled) && mangled.includes(word) && isMeant(wanted, spelt(mangled));
}

/** For many queries: each file's exports are demangled once. */
export class ReadableNames {
  readonly #byFile = new Map<ElfFile, Map<string, Spelt[]>>();

  #byStem(file: ElfFile): Map<string, Spelt[]> {
    const all = (): Spelt[] => exportsOf(file).names.filter(isMangled).map(spelt);
    return remembered(this.#byFile, file, () => groupBy(all(), ({ spelling }) => stemOf(spelling)));
  }

  /** The symbols that the query may mean. As in a lookup, the first file that has that very name ends the search. */
  mangledNamesFor(query: string, files: readonly ElfFile[]): string[] {
    const wanted = spellingOf(query);
    const meant: Spelt[] = [];
    for (const file of files) {
      const candidates = this.#byStem(file).get(stemOf(wanted)) ?? [];
      const exact = candidates.filter(({ spelling }) => spelling === wanted);
      if (exact.length > 0) return exact.map(({ mangled }) => mangled);
      for (const candidate of candidates) if (isMeant(wanted, candidate)) meant.push(candidate);
    }
    return unique(meant.map(({ mangled }) => mangled));
  }
}

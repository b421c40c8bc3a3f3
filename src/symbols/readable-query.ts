// Finds the mangled symbol behind a query such as `ns::f(int)`, as c++filt, `nm -C`, a linker or a person writes it.

import { groupBy, remembered, unique } from "../base/collections";
import type { ElfFile } from "../elf/file";
import { symbolName } from "../elf/symbol-name";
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

/** A hash of what all overloads of a function share. */
function stemHash(spelling: string): number {
  return symbolName(withoutTags(spelling).split("(", 1)[0] ?? "").hash;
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

/** A word that the mangled name must hold as it is, so that most names need not be demangled. It may be empty. */
function telltaleOf(query: string): string {
  // Operators, builtin types and the commonest std names are abbreviated.
  if (/operator|\bstd::|^[^(<]*\w /.test(query)) return "";
  const words = query.split(/[(<[]/)[0]?.match(/\w+/g) ?? [];
  return words.findLast((word) => !/^h[0-9a-f]{16}$/.test(word)) ?? "";
}

export function readableMatcher(query: string): (mangled: string) => boolean {
  const [wanted, telltale] = [spellingOf(query), telltaleOf(query)];
  return (mangled) => isMangled(mangled) && mangled.includes(telltale) && isMeant(wanted, spelt(mangled));
}

/** Demangling a name costs about as much as looking for a word in this many. */
const SCANS_PER_DEMANGLING = 50;

/** One file's mangled exports. A few queries sift them by a word; once that has cost half an index, it is built. */
class ReadableExports {
  readonly #names: string[];
  #spent = 0;
  /** A short name can stand for a long text, so the index holds no text. */
  #byStem: Map<number, string[]> | undefined;
  readonly #asked = new Map<number, Spelt[]>();

  constructor(file: ElfFile) {
    this.#names = exportsOf(file).names.filter(isMangled);
  }

  /** Every name that the query may mean, and others. */
  candidates(telltale: string, stem: number): Spelt[] {
    const all = this.#names;
    if (!this.#byStem) {
      const sifted = all.filter((name) => name.includes(telltale));
      this.#spent += sifted.length + all.length / SCANS_PER_DEMANGLING;
      if (this.#spent < all.length / 2) return sifted.map(spelt);
      this.#byStem = groupBy(all, (name) => stemHash(spelt(name).spelling));
    }
    const names = this.#byStem.get(stem);
    return names ? remembered(this.#asked, stem, () => names.map(spelt)) : [];
  }
}

/** The symbols that the query may mean. As in a lookup, the first file that has that very name ends the search. */
export function mangledNamesFor(query: string, files: readonly ElfFile[]): string[] {
  const wanted = spellingOf(query);
  const [telltale, stem] = [telltaleOf(query), stemHash(wanted)];
  const meant: Spelt[] = [];
  for (const file of files) {
    const candidates = file.derived.get(ReadableExports).candidates(telltale, stem);
    const exact = candidates.filter(({ spelling }) => spelling === wanted);
    if (exact.length > 0) return exact.map(({ mangled }) => mangled);
    for (const candidate of candidates) if (isMeant(wanted, candidate)) meant.push(candidate);
  }
  return unique(meant.map(({ mangled }) => mangled));
}

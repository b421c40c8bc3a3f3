// What a new build of a library no longer offers to the files that were linked with the old one.
// Each old export is looked up as their references would be, so a symbol that moves to a newer
// default version is not lost while its old version stays.

import type { ElfFile } from "../elf/file";
import { gnuHash } from "../elf/symbol-name";
import { SHN, STT } from "../elf/symbols";
import { matchSymbol } from "../loader/glibc/match";
import { glibcRules } from "../system/releases";

/** The first release that prefers a symbol's exact version to an unversioned one beside it. */
const RULES = glibcRules("2.42");
/** The link editor defines these for itself, and newer ones no longer export them. */
const LINKER_MADE = /^(_init|_fini|_edata|_end|__bss_start)$/;

const UNDERSCORE = 0x5f;

export type SymbolKind = "function" | "variable" | "thread-local variable";

/** How code reaches a symbol, so FUNC and IFUNC are one kind. Null where it has no type. */
export function kindOf({ symbols }: ElfFile, symbol: number): SymbolKind | null {
  if (symbols.isFunction(symbol)) return "function";
  const type = symbols.type(symbol);
  return type === STT.TLS ? "thread-local variable" : type === STT.NOTYPE ? null : "variable";
}

/** Symbols are indexes: `old` in the old file, and `new` in the new. */
export interface SymbolChanges {
  readonly lost: number[];
  readonly retyped: { readonly old: number; readonly new: number }[];
  readonly resized: { readonly old: number; readonly new: number }[];
  readonly added: number[];
  readonly lostVersions: string[];
}

/** A version's own name is exported as an absolute symbol, which nothing refers to. */
function isOffered(file: ElfFile, symbol: number): boolean {
  const { symbols } = file;
  if (!symbols.isExported(symbol)) return false;
  if (symbols.size(symbol) > 0) return true;
  if (symbols.section(symbol) === SHN.ABS && file.versionOf(symbol)?.name === symbols.name(symbol)) return false;
  return symbols.strings.bytes[symbols.nameOffset(symbol)] !== UNDERSCORE || !LINKER_MADE.test(symbols.name(symbol));
}

export function symbolChanges(before: ElfFile, after: ElfFile): SymbolChanges {
  // The first definition names the file, and is no symbol's version.
  const versions = before.versions.definitions.slice(1);
  const lostVersions = versions.filter((version) => !after.versions.defines(version)).map(({ name }) => name);
  const changes: SymbolChanges = { lost: [], retyped: [], resized: [], added: [], lostVersions };
  const { symbols } = before;
  const isKept = new Uint8Array(after.symbols.count);
  let nameBytes = 0;
  for (let old = 1; old < symbols.count; old++) {
    if (!isOffered(before, old)) continue;
    const { bytes } = symbols.strings;
    const start = symbols.nameOffset(old);
    nameBytes += symbols.strings.end(start) - start;
    symbols.strings.requireLittleOverlap(nameBytes);
    const request = { bytes, start, hash: gnuHash(bytes, start), version: before.versionOf(old), flags: 0 };
    const now = matchSymbol(after, request, RULES);
    if (now === 0 || !after.symbols.isDefined(now)) {
      changes.lost.push(old);
      continue;
    }
    isKept[now] = 1;
    const [was, is] = [kindOf(before, old), kindOf(after, now)];
    if (was === null || is === null) continue;
    if (was !== is) changes.retyped.push({ old, new: now });
    else if (is !== "function" && symbols.size(old) !== after.symbols.size(now))
      changes.resized.push({ old, new: now });
  }
  for (let now = 1; now < isKept.length; now++) if (!isKept[now] && isOffered(after, now)) changes.added.push(now);
  return changes;
}

import { encodeName } from "../base/names";
import type { Architecture } from "./architectures";
import type { CacheEntry, CacheFile } from "./cache-file";
import type { Cpu } from "./cpu";
import type { GlibcRules } from "./releases";

const TLS_BIT = 63;
const X86_PLATFORM_BITS: Record<string, number> = { i586: 48, i686: 49, haswell: 50, xeon_phi: 51 };

interface Machine {
  readonly architecture: Architecture;
  readonly rules: GlibcRules;
  readonly cpu: Cpu;
}

const isDigit = (byte = 0): boolean => byte >= 0x30 && byte <= 0x39;

function digitsEnd(bytes: Buffer, from: number): number {
  let end = from;
  while (isDigit(bytes[end])) end++;
  return end;
}

/** The cache's order: runs of digits compare as numbers, and above any other character. */
export function compareNames(a: Buffer, b: Buffer, signedChar: boolean): number {
  const character = (byte = 0): number => (signedChar ? (byte << 24) >> 24 : byte);
  for (let i = 0, j = 0; ; ) {
    if (isDigit(a[i]) && isDigit(b[j])) {
      const [endA, endB] = [digitsEnd(a, i), digitsEnd(b, j)];
      const difference = Number(a.toString("latin1", i, endA)) - Number(b.toString("latin1", j, endB));
      if (difference) return difference;
      [i, j] = [endA, endB];
    } else if (a[i] && isDigit(a[i]) !== isDigit(b[j])) return isDigit(a[i]) ? 1 : -1;
    else if (!a[i] || a[i] !== b[j]) return character(a[i]) - character(b[j]);
    else [i, j] = [i + 1, j + 1];
  }
}

/** A binary search, like the loader's, so that an unsorted file hides the same names from both. */
function entriesNamed(cache: CacheFile, name: string, signedChar: boolean): CacheEntry[] {
  const wanted = encodeName(name);
  const order = (index: number): number => {
    const bytes = cache.nameBytes(index);
    return bytes ? compareNames(wanted, bytes, signedChar) : Number.NaN;
  };
  for (let low = 0, high = cache.count - 1; low <= high; ) {
    const middle = (low + high) >> 1;
    const side = order(middle);
    if (side < 0) low = middle + 1;
    else if (side > 0) high = middle - 1;
    else if (side === 0) {
      let [first, last] = [middle, middle];
      while (first > 0 && order(first - 1) === 0) first--;
      while (last < high && order(last + 1) === 0) last++;
      return Array.from({ length: last - first + 1 }, (_, index) => cache.entry(first + index));
    } else break;
  }
  return [];
}

function hasLegacyBit(bit: number, { architecture, cpu, rules }: Machine): boolean {
  if (rules.dropsLegacyCacheEntries) return false;
  if (bit === TLS_BIT) return true;
  if (architecture.isX86 && X86_PLATFORM_BITS[cpu.platform ?? ""] === bit) return true;
  return cpu.capabilities.some((name) => architecture.capabilities[name] === bit);
}

/** The one entry that the loader takes. It never tries a second. */
export function searchCache(cache: CacheFile, name: string, machine: Machine): CacheEntry | null {
  const { cacheFlags, signedChar, isX86 } = machine.architecture;
  let best: CacheEntry | null = null;
  let bestRank = Number.POSITIVE_INFINITY;
  for (const entry of entriesNamed(cache, name, signedChar)) {
    if (!cacheFlags.includes(entry.flags)) continue;
    if (entry.level) {
      const { levels } = machine.cpu;
      const rank = levels.indexOf(entry.level.name ?? "");
      if (rank >= 0 && rank < bestRank && !(isX86 && entry.level.isa > levels.length)) [best, bestRank] = [entry, rank];
    } else if (best && cache.format !== "old") break;
    else if (entry.legacyBits.every((bit) => hasLegacyBit(bit, machine))) {
      best = entry;
      if (entry.flags === cacheFlags[0]) break;
    }
  }
  return best;
}

// What each library lost, changed and gained between two builds.

import { counted, listed } from "../base/phrases";
import { type Build, type ExportDifference, type ExportsReport, exportRecords } from "../commands/diff/exports";
import { kindOf } from "../symbols/export-changes";
import { versionedName } from "./common";
import type { Fields } from "./json";
import { bad, dim, good, type Lines, paragraph, type ShowName, type Span, strong, warning } from "./text";

const MOST_LOST = 20;
const MOST_ADDED = 4;

function label(style: (text: string) => Span, word: string): Span[] {
  return ["  ", style(word.padEnd(9))];
}

function* rows<T>(items: readonly T[], word: string, describe: (item: T) => string): Lines {
  for (const item of items.slice(0, MOST_LOST)) yield* paragraph(label(bad, word), describe(item));
  if (items.length > MOST_LOST) yield [...label(bad, word), dim(`${items.length - MOST_LOST} more; --json lists them`)];
}

function* changeLines(difference: ExportDifference, old: Build, now: Build, show: ShowName): Lines {
  const { isSonameChanged, lostVersions, lost, retyped, resized, added } = difference;
  const name = (symbol: number): string => versionedName(old.elf, symbol, show);
  if (isSonameChanged) {
    const [was, is] = [old, now].map(({ elf }) => elf.dynamic.soname ?? "none");
    yield* paragraph(label(warning, "SONAME"), `${was} → ${is}, so its users must be linked again`);
  }
  if (lostVersions.length > 0)
    yield* paragraph(
      label(bad, "lost"),
      `${lostVersions.length > 1 ? "versions" : "version"} ${listed(lostVersions, 8)}`,
    );
  yield* rows(
    retyped,
    "type",
    (each) => `${name(each.old)}: ${kindOf(old.elf, each.old)} → ${kindOf(now.elf, each.new)}`,
  );
  yield* rows(resized, "size", (each) => {
    return `${name(each.old)}: ${old.elf.symbols.size(each.old)} → ${counted(now.elf.symbols.size(each.new), "byte")}`;
  });
  yield* rows(lost, "lost", name);
  if (added.length === 0) return;
  const names = added.slice(0, MOST_ADDED).map((symbol) => versionedName(now.elf, symbol, show));
  const more = added.length > MOST_ADDED ? ` and ${added.length - MOST_ADDED} more` : "";
  yield* paragraph(label(good, "added"), names.join(", ") + more);
}

/** Those that break come first. */
export function* exportDifferenceLines(differences: readonly ExportDifference[], show: ShowName): Lines {
  for (const difference of differences.toSorted((a, b) => Number(b.isBreaking) - Number(a.isBreaking))) {
    const { old, new: now, lost, added } = difference;
    yield* ["", [strong(`Exports of ${(now ?? old)?.path}`)]];
    if (old && now) yield* changeLines(difference, old, now, show);
    else if (old) yield [...label(bad, "lost"), `the whole library, with ${counted(lost.length, "symbol")}`];
    else yield [...label(good, "added"), `the whole library, with ${counted(added.length, "symbol")}`];
  }
}

/** `2 symbols lost and 1 changed in size`, or nothing. */
export function lossesOf(differences: readonly ExportDifference[]): string {
  const total = (count: (each: ExportDifference) => number): number =>
    differences.reduce((sum, each) => sum + count(each), 0);
  const parts: [number, string, string][] = [
    [total((each) => Number(!each.new)), "library lost", "libraries lost"],
    [total(({ lostVersions }) => lostVersions.length), "version lost", "versions lost"],
    [total(({ lost }) => lost.length), "symbol lost", "symbols lost"],
    [total(({ retyped }) => retyped.length), "type changed", "types changed"],
    [total(({ resized }) => resized.length), "size changed", "sizes changed"],
  ];
  return parts.flatMap((part) => (part[0] > 0 ? counted(...part) : [])).join(", ");
}

export function* exportsLines({ pairs, differences, isBreaking }: ExportsReport, show: ShowName): Lines {
  const scope = pairs.length > 1 ? `; ${pairs.length} libraries compared` : "";
  const renamed = differences.some(({ isSonameChanged }) => isSonameChanged) ? ", but a SONAME changed" : "";
  if (isBreaking) yield* paragraph([bad("BREAKS"), "  "], `${lossesOf(differences)}${scope}`);
  else yield* paragraph([good("KEPT"), "  "], `no export is lost or changed${renamed}${scope}`);
  yield* exportDifferenceLines(differences, show);
}

export function exportsJson({ pairs, differences, isBreaking }: ExportsReport): Fields {
  return {
    breaking: isBreaking,
    files: pairs.map((pair) => ({ old: pair.old?.path ?? null, new: pair.new?.path ?? null })),
    exports: exportRecords(differences),
  };
}

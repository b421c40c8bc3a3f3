// `diff --exports`: what two builds offer, with no process around them.

import { ElfFile } from "../../elf/file";
import { type DefinitionRecord, recordOfSymbol } from "../../symbols/definition";
import { type SymbolChanges, symbolChanges } from "../../symbols/export-changes";
import type { Member, Pair } from "./pairs";

export interface Build {
  readonly path: string;
  readonly elf: ElfFile;
}

/** A side is null where the library exists only on the other. */
export interface ExportDifference extends Pair<Build>, SymbolChanges {
  readonly isSonameChanged: boolean;
  /** Whether something that was linked with the old build can fail with the new one, once it finds the file. */
  readonly isBreaking: boolean;
}

export interface ExportRecord {
  readonly change: "soname" | "version-lost" | "lost" | "type" | "size" | "added";
  readonly file: string;
  readonly symbol: string | null;
  readonly version: string | null;
  readonly old: DefinitionRecord | string | null;
  readonly new: DefinitionRecord | string | null;
}

/** Null when they offer the same. */
export function compareExports({ old, new: now }: Pair<Build>): ExportDifference | null {
  const either = old ?? now;
  if (!either) return null;
  const nothing = ElfFile.blank(either.elf.header);
  const changes = symbolChanges(old?.elf ?? nothing, now?.elf ?? nothing);
  const { lost, lostVersions, retyped, resized, added } = changes;
  const isSonameChanged = Boolean(old && now && old.elf.dynamic.soname !== now.elf.dynamic.soname);
  const isBreaking = !now || lost.length + lostVersions.length + retyped.length + resized.length > 0;
  const differs = isBreaking || isSonameChanged || added.length > 0 || !old;
  return differs ? { old, new: now, ...changes, isSonameChanged, isBreaking } : null;
}

export interface ExportsReport {
  readonly pairs: readonly Pair<Build>[];
  readonly differences: readonly ExportDifference[];
  readonly isBreaking: boolean;
}

export function compareAllExports(pairs: readonly Pair<Build>[]): ExportsReport {
  const differences = pairs.flatMap((pair) => compareExports(pair) ?? []);
  return { pairs, differences, isBreaking: differences.some(({ isBreaking }) => isBreaking) };
}

/** A program's exports are left out, since most are only its copies of its libraries' variables. */
export function librariesAmong(pairs: readonly Pair[]): Pair<Build>[] {
  const build = (member: Member | null): Build | null =>
    member && !member.file.elf.isProgram ? { path: member.shownPath, elf: member.file.elf } : null;
  return pairs.map((pair) => ({ old: build(pair.old), new: build(pair.new) })).filter((pair) => pair.old ?? pair.new);
}

/** One record for each change, made as it is needed: a library may lose a million symbols. */
export function* exportRecords(differences: Iterable<ExportDifference>): Generator<ExportRecord> {
  for (const { old, new: now, isSonameChanged, lostVersions, lost, retyped, resized, added } of differences) {
    const blank = { file: (now ?? old)?.path ?? "", symbol: null, version: null, old: null, new: null };
    const record = (change: ExportRecord["change"], was: number, is: number): ExportRecord => {
      const before = old && was > 0 ? recordOfSymbol(old.path, old.elf, was) : null;
      const after = now && is > 0 ? recordOfSymbol(now.path, now.elf, is) : null;
      const symbol = (before ? old?.elf.symbols.name(was) : now?.elf.symbols.name(is)) ?? null;
      return { change, ...blank, symbol, version: (before ?? after)?.version ?? null, old: before, new: after };
    };
    if (old && now && isSonameChanged)
      yield { change: "soname", ...blank, old: old.elf.dynamic.soname, new: now.elf.dynamic.soname };
    for (const version of lostVersions) yield { change: "version-lost", ...blank, version };
    for (const symbol of lost) yield record("lost", symbol, 0);
    for (const each of retyped) yield record("type", each.old, each.new);
    for (const each of resized) yield record("size", each.old, each.new);
    for (const symbol of added) yield record("added", 0, symbol);
  }
}

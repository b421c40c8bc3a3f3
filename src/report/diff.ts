import { groupBy } from "../base/collections";
import { counted, listed } from "../base/phrases";
import type { BindingChange, Difference, LibraryChange } from "../commands/diff";
import { type DefinitionRecord, queryText } from "../symbols/definition";
import { problemLines, showIn } from "./common";
import { bad, dim, good, type Line, type Lines, paragraph, type ShowName, strong, warning } from "./text";

const MOST_NAMES = 8;

function libraryLines({ name, change, old, new: now }: LibraryChange): Line[] {
  if (change === "added") return [[good("  + "), now ?? name]];
  if (change === "removed") return [[bad("  - "), old ?? name]];
  if (change === "replaced") return [[warning("  ~ "), now ?? name, dim(" has other contents")]];
  return [
    [warning("  ~ "), name],
    [dim("      was "), old ?? ""],
    [dim("      now "), now ?? ""],
  ];
}

function movement({ change, old, new: now }: BindingChange): string {
  const place = (definition: DefinitionRecord | null, other: DefinitionRecord | null): string =>
    definition
      ? definition.path + (definition.path === other?.path ? ` (${definition.version ?? "no version"})` : "")
      : "nothing";
  if (change === "added") return `new references to ${place(now, null)}`;
  return change === "removed" ? `dropped references to ${place(old, null)}` : `${place(old, now)} → ${place(now, old)}`;
}

export function* diffLines({ breaks, fixed, libraries, bindings }: Difference, show: ShowName): Lines {
  if (breaks.length + fixed.length + libraries.length + bindings.length === 0) {
    yield [good("No differences"), ": the same files load, and every reference binds alike."];
    return;
  }
  const changes = `${counted(libraries.length, "library", "libraries")} and ${counted(bindings.length, "binding")} change`;
  yield [breaks.length > 0 ? bad(counted(breaks.length, "new failure")) : good("Nothing new breaks"), `; ${changes}.`];
  if (breaks.length > 0) yield* ["", [strong("Newly breaks")], ...problemLines(breaks, show)];
  if (fixed.length > 0) yield* ["", [strong("No longer fails")]];
  for (const { cause, symbol } of fixed) yield* paragraph(["  "], showIn(cause, symbol, show));
  if (libraries.length > 0) yield* ["", [strong("Libraries")], ...libraries.flatMap(libraryLines)];
  for (const [from, ofObject] of groupBy(bindings, (change) => change.from)) {
    yield* ["", [strong(`Bindings of ${from}`)]];
    for (const [heading, group] of groupBy(ofObject, movement)) {
      yield `  ${heading}`;
      const names = group.map(({ symbol, version, change }) =>
        queryText({ name: show(symbol), version: change === "followed" ? null : version }),
      );
      yield* paragraph(["      "], listed(names, MOST_NAMES));
    }
  }
}

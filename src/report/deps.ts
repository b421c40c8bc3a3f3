// `deps` as a tree, a list and JSON.

import { baseName } from "../base/names";
import type { DepsReport } from "../commands/deps";
import { treeOf } from "../commands/deps-tree";
import type { OptionalLibrary } from "../commands/optional-libraries";
import { describeNote, describeReason } from "../diagnosis/wording";
import type { Edge, LoadedObject } from "../loader/model";
import { howFound, problemLines, sourceOf } from "./common";
import {
  bad,
  dim,
  type Line,
  type Lines,
  noteLines,
  paragraph,
  type ShowName,
  type Span,
  strong,
  warning,
  withTail,
} from "./text";

/** Below this depth the tree stops moving right, or a long chain would print mostly spaces. */
const DEEPEST_INDENT = 24;

export function reasonFor({ kind, object, failure }: Edge): string {
  const source = object ? sourceOf(object) : failure?.kind === "missing-library" ? "not found" : "cannot be loaded";
  return kind === "needed" ? source : `${kind}, ${source}`;
}

function label(edge: Edge, isFirst: boolean): Span[] {
  const { name, object } = edge;
  if (!object) return [(edge.kind === "auxiliary" ? dim : bad)(`${name} [${reasonFor(edge)}]`)];
  if (!isFirst) return [dim(`${name} [already loaded]`)];
  const shown = baseName(object.path) === name || object.path === name ? object.path : `${name} → ${object.path}`;
  return [shown, dim(` [${reasonFor(edge)}]`)];
}

function title({ subject }: DepsReport, loader: LoadedObject | null = null): Line[] {
  const { object, load } = subject;
  if (!object) return [[bad(`${subject.name} [${reasonFor({ ...load.request, kind: "needed" })}]`)]];
  const remarks = [howFound(object, subject), loader && `loader: ${loader.path}`].filter(Boolean);
  const head = [strong(object.path)];
  return [remarks.length > 0 ? [...head, "  ", dim(`(${remarks.join("; ")})`)] : head];
}

function optionalLines({ sonames, path, state, priority, declaredBy, description, feature }: OptionalLibrary): Line[] {
  const names = sonames.join(" or ");
  const why = `[${priority} by ${declaredBy.shortName}]`;
  if (path !== null) return withTail(["  ", path], why, "      ");
  const style = priority === "suggested" ? String : warning;
  const loss = description ?? feature;
  return [
    ...withTail(
      ["  ", style(`${names} ${state === "not-found" ? "is not found" : "cannot be loaded"}`)],
      why,
      "      ",
    ),
    ...(loss ? paragraph(["      "], loss, dim) : []),
  ];
}

function* footer({ openedAtRunTime, optional, problems, notes }: DepsReport, show: ShowName): Lines {
  for (const path of openedAtRunTime) yield [path, dim(" [opened at run time]")];
  if (optional.length > 0) yield "May be opened later, as declared in .note.dlopen:";
  for (const library of optional) yield* optionalLines(library);
  yield* problemLines(problems, show);
  yield* noteLines(notes);
}

export function* treeLines(report: DepsReport, show: ShowName): Lines {
  const { loader, branches } = treeOf(report, report.details !== null);
  yield* title(report, loader);
  const prefixes = [""];
  for (const { edge, depth, isLast, isRepeat } of branches) {
    const prefix = prefixes[depth] ?? "";
    const count = depth >= DEEPEST_INDENT ? `(depth ${depth + 1}) ` : "";
    yield [dim(`${prefix}${isLast ? "└── " : "├── "}${count}`), ...label(edge, !isRepeat)];
    prefixes[depth + 1] = depth + 1 >= DEEPEST_INDENT ? prefix : prefix + (isLast ? "    " : "│   ");
  }
  yield* footer(report, show);
}

export function* listLines(report: DepsReport, show: ShowName): Lines {
  yield* title(report);
  for (const edge of report.order.slice(1)) {
    yield edge.object
      ? [`  ${edge.name} → ${edge.object.path}`, dim(` [${reasonFor(edge)}]`)]
      : ["  ", ...label(edge, true)];
  }
  yield* footer(report, show);
}

export function depsRecord(report: DepsReport): object {
  const { subject, order, openedAtRunTime, optional, problems, notes, details } = report;
  const objects = order.map(({ name, object, requester, kind, steps }, index) => ({
    name: index === 0 ? subject.name : name,
    path: object?.path ?? null,
    via: object ? (kind === "preload" ? "preload" : object.via) : "not-found",
    neededBy: index === 0 ? null : (requester?.path ?? null),
    search: details
      ? (object?.loadedBy?.steps ?? steps).map(({ via, owner, note, attempts }) => ({
          via,
          owner: owner?.path ?? null,
          note: note && describeNote(note),
          attempts: attempts.map(({ path, outcome, reason }) => ({
            path,
            outcome,
            reason: reason && describeReason(reason),
          })),
        }))
      : undefined,
  }));
  return {
    path: subject.object?.path ?? subject.name,
    objects: [
      ...objects,
      ...openedAtRunTime.map((path) => ({ name: baseName(path), path, via: "runtime", neededBy: null })),
    ],
    problems,
    notes,
    optional: optional.map((library) => ({ ...library, declaredBy: library.declaredBy.path })),
    constructors: details?.constructors.map(({ path }) => path),
    assumed: details?.assumed,
  };
}

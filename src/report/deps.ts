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

function labelled(lead: Span, edge: Edge, isFirst: boolean): Line {
  const { name, object } = edge;
  if (!object) return [lead, (edge.kind === "auxiliary" ? dim : bad)(`${name} [${reasonFor(edge)}]`)];
  if (!isFirst) return [lead, dim(`${name} [already loaded]`)];
  const shown = object.shortName === name || object.path === name ? object.path : `${name} → ${object.path}`;
  return [lead, shown, dim(` [${reasonFor(edge)}]`)];
}

function title({ subject }: DepsReport, loader: LoadedObject | null = null): Line {
  const { object, load } = subject;
  if (!object) return [bad(`${subject.name} [${reasonFor({ ...load.request, kind: "needed" })}]`)];
  const how = howFound(object, subject);
  const remarks = loader ? `${how ? `${how}; ` : ""}loader: ${loader.path}` : how;
  return remarks ? [strong(object.path), "  ", dim(`(${remarks})`)] : [strong(object.path)];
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

function withFooter(lines: Line[], report: DepsReport, show: ShowName): Line[] {
  const { openedAtRunTime, optional, problems, notes } = report;
  const isEmpty = openedAtRunTime.length + optional.length + problems.length + notes.length === 0;
  return isEmpty ? lines : [...lines, ...footer(report, show)];
}

export function treeLines(report: DepsReport, show: ShowName): Lines {
  const { loader, branches } = treeOf(report, report.details !== null);
  const lines = [title(report, loader)];
  const prefixes = [""];
  branches.forEach(({ edge, depth, isLast, isRepeat }) => {
    const prefix = prefixes[depth] ?? "";
    const count = depth >= DEEPEST_INDENT ? `(depth ${depth + 1}) ` : "";
    lines.push(labelled(dim(`${prefix}${isLast ? "└── " : "├── "}${count}`), edge, !isRepeat));
    prefixes[depth + 1] = depth + 1 >= DEEPEST_INDENT ? prefix : prefix + (isLast ? "    " : "│   ");
  });
  return withFooter(lines, report, show);
}

export function listLines(report: DepsReport, show: ShowName): Lines {
  const lineOf = (edge: Edge): Line =>
    edge.object ? [`  ${edge.name} → ${edge.object.path}`, dim(` [${reasonFor(edge)}]`)] : labelled("  ", edge, true);
  return withFooter([title(report), ...report.order.slice(1).map(lineOf)], report, show);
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

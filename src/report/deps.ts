import { baseName } from "../base/names";
import { type DepsReport, edgesBelow } from "../commands/deps";
import { assumedBy } from "../diagnosis/notes";
import { describeNote, describeReason } from "../diagnosis/wording";
import { constructorsOf } from "../loader/binding/binder";
import type { Edge } from "../loader/model";
import { howFound, problemLines, sourceOf } from "./common";
import { bad, dim, type Line, type Lines, noteLines, type ShowName, type Span, strong } from "./text";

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

function title({ subject }: DepsReport): Line {
  const { object, load } = subject;
  if (!object) return [bad(`${subject.name} [${reasonFor({ ...load.request, kind: "needed" })}]`)];
  const how = howFound(object, subject);
  return [strong(object.path), dim(how ? `  (${how})` : "")];
}

function* footer({ openedAtRunTime, problems, notes }: DepsReport, show: ShowName): Lines {
  for (const path of openedAtRunTime) yield [path, dim(" [opened at run time]")];
  yield* problemLines(problems, show);
  yield* noteLines(notes);
}

/** Each library is opened up once, under the request that loaded it. */
export function* treeLines(report: DepsReport, show: ShowName): Lines {
  yield title(report);
  const firsts = new Set(report.order);
  const { object } = report.subject;
  const stack = object ? [{ prefix: "", ahead: edgesBelow(report, object).reverse() }] : [];
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const edge = top.ahead.pop();
    if (!edge) {
      stack.pop();
      continue;
    }
    const isLast = top.ahead.length === 0;
    const isFirst = firsts.has(edge) && edge.object !== object;
    const depth = stack.length > DEEPEST_INDENT ? `(depth ${stack.length}) ` : "";
    yield [dim(`${top.prefix}${isLast ? "└── " : "├── "}${depth}`), ...label(edge, isFirst)];
    if (!isFirst || !edge.object) continue;
    const prefix = stack.length >= DEEPEST_INDENT ? top.prefix : top.prefix + (isLast ? "    " : "│   ");
    stack.push({ prefix, ahead: edgesBelow(report, edge.object).reverse() });
  }
  yield* footer(report, show);
}

export function* listLines(report: DepsReport, show: ShowName): Lines {
  yield title(report);
  for (const edge of report.order.slice(1)) {
    yield edge.object
      ? [`  ${edge.name} → ${edge.object.path}`, dim(` [${reasonFor(edge)}]`)]
      : ["  ", ...label(edge, true)];
  }
  yield* footer(report, show);
}

export function depsRecord(report: DepsReport, explain: boolean): object {
  const { subject, order, openedAtRunTime, problems, notes } = report;
  const objects = order.map(({ name, object, requester, kind, steps }, index) => ({
    name: index === 0 ? subject.name : name,
    path: object?.path ?? null,
    via: object ? (kind === "preload" ? "preload" : object.via) : "not-found",
    neededBy: index === 0 ? null : (requester?.path ?? null),
    search: explain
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
    constructors: explain ? constructorsOf(subject.load, subject.process.dialect).map(({ path }) => path) : undefined,
    assumed: explain ? assumedBy(subject.process) : undefined,
  };
}

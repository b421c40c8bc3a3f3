// The dependency graph as a tree. Each library hangs below the request that loaded it, which makes
// the tree as long as the list of libraries. The other requests for it are repeats.

import { addNew } from "../base/collections";
import type { Edge, LoadedObject } from "../loader/model";
import { type DepsReport, edgesBelow } from "./deps";

export interface Branch {
  readonly edge: Edge;
  /** 0 for what OBJECT asks for itself. */
  readonly depth: number;
  readonly isLast: boolean;
  readonly isRepeat: boolean;
}

/** musl's loader is asked for as libc, and that is worth a line. */
function asksForLoader({ object, name }: Edge): boolean {
  return object?.role === "loader" && object.shortName === name;
}

/** ld.so is there before anything asks for it, so in a tree without repeats it stands beside the root. */
export function edgeToLoader({ order, subject, details }: DepsReport): Edge | undefined {
  return details ? undefined : order.find((edge) => asksForLoader(edge) && edge.object !== subject.object);
}

/** Depth first. The repeats are shown with the details. */
export function branchesOf(report: DepsReport): Branch[] {
  const root = report.subject.object;
  const withRepeats = report.details !== null;
  const unloaded = new Set<string>();
  const firsts = new Set(
    report.order.filter(({ object, kind, name }) => (object ? object !== root : addNew(unloaded, `${kind} ${name}`))),
  );
  const loader = edgeToLoader(report);
  const branches: Branch[] = [];
  const ahead: Branch[] = [];
  const open = (object: LoadedObject, depth: number): void => {
    const edges = edgesBelow(report, object);
    for (let at = edges.length - 1, before = ahead.length; at >= 0; at--) {
      const edge = edges[at] as Edge;
      const isRepeat = !firsts.has(edge);
      if (withRepeats || (!isRepeat && edge !== loader))
        ahead.push({ edge, depth, isLast: ahead.length === before, isRepeat });
    }
  };
  if (root) open(root, 0);
  for (let branch = ahead.pop(); branch; branch = ahead.pop()) {
    branches.push(branch);
    if (branch.edge.object && !branch.isRepeat) open(branch.edge.object, branch.depth + 1);
  }
  return branches;
}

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

export interface Tree {
  /** ld.so is there before anything asks for it, so without repeats it stands beside the root. */
  readonly loader: LoadedObject | null;
  /** Depth first. */
  readonly branches: Branch[];
}

/** musl's loader is asked for as libc, and that is worth a line. */
function asksForLoader({ object, name }: Edge): boolean {
  return object?.role === "loader" && object.shortName === name;
}

export function treeOf(report: DepsReport, withRepeats: boolean): Tree {
  const root = report.subject.object;
  const { order } = report;
  const firsts = new Set<Edge>();
  const unloaded = new Set<string>();
  let loader: Edge | undefined;
  for (let at = 0; at < order.length; at++) {
    const edge = order[at] as Edge;
    if (edge.object ? edge.object === root : !addNew(unloaded, `${edge.kind} ${edge.name}`)) continue;
    firsts.add(edge);
    if (!withRepeats && asksForLoader(edge)) loader ??= edge;
  }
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
  return { loader: loader?.object ?? null, branches };
}

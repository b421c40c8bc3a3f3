// A file system mounted `noexec` lets a library be opened and read, but not mapped as code, so the search
// settles on it and the load then fails. Hardened machines mount /tmp that way, which is where many
// programs unpack their native libraries. See mount(8), and /proc/pid/mountinfo in proc(5).

import { readFileSync } from "node:fs";
import { decodeName, folderOf } from "../base/names";
import { orErrno } from "../files/errno";
import type { Location } from "../files/file-tree";
import type { System } from "./system";

/** A machine that could not run code from these would not be running this. */
const SYSTEM_FOLDERS = [
  "/lib/",
  "/usr/bin/",
  "/usr/lib/",
  "/lib64/",
  "/usr/lib64/",
  "/bin/",
  "/usr/sbin/",
  "/sbin/",
  "/lib32/",
  "/usr/lib32/",
];

export interface Mount {
  readonly path: string;
  readonly isNoexec: boolean;
}

export function parseMounts(table: string): Mount[] {
  return table.split("\n").flatMap((line) => {
    const [, , , , escaped, options] = line.split(" ");
    if (escaped === undefined || options === undefined) return [];
    const path = escaped.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8)));
    return { path, isNoexec: options.split(",").includes("noexec") };
  });
}

/** The mounts of a system that is running. Nothing tells how another root will be mounted. */
export class Mounts {
  private readonly all: Mount[];

  constructor({ options: { root, running } }: System) {
    const path = `/proc/${running?.pid ?? "self"}/mountinfo`;
    const table = root === undefined ? orErrno(() => readFileSync(path)) : "ENOENT";
    this.all = typeof table === "string" ? [] : parseMounts(decodeName(table));
  }

  /** The innermost mount that holds the path. A later mount hides all that was at or below its place. */
  holding(real: string): Mount | undefined {
    return this.all.findLast(({ path }) => path === "/" || real === path || real.startsWith(`${path}/`));
  }
}

/** Where the `noexec` file system that holds this file is mounted, or null if it is on no such one. */
export function noexecMountOf(system: System, { tree, path: named }: Location): string | null {
  if (SYSTEM_FOLDERS.some((folder) => named.startsWith(folder))) return null;
  // A link that a fix would make is not there yet, and would be on its folder's file system.
  const path = tree.kind(named) === null ? folderOf(named) : named;
  if (tree.kind(path) === null) return null;
  const mount = system.derived.get(Mounts).holding(tree.realPath(path));
  // A file inside an archive is on a device of its own, and will be unpacked elsewhere.
  const deviceOf = (status: ReturnType<typeof tree.status>): string =>
    typeof status === "string" ? status : status.id.slice(0, status.id.indexOf(":"));
  return mount?.isNoexec && deviceOf(tree.status(path)) === deviceOf(tree.status(mount.path)) ? mount.path : null;
}

// Whose a path is, and where it really lies. These decide which files a fix may touch.

import { orElse } from "../base/errors";
import { baseName, folderOf, inFolder } from "../base/names";
import type { Location } from "../files/file-tree";
import type { Process } from "../loader/process";
import type { System } from "../system/system";

/** The package manager's folders. /usr/local and /opt are the administrator's. */
const SYSTEM_FOLDER = /^\/((usr\/)?(lib\w*|s?bin|share)|(nix|gnu)\/store|snap)(\/|$)/;

/** An absolute path with its links resolved, as far as it exists. */
export function realFolder({ tree, path }: Location): string {
  const folder = tree.absolute(path || ".");
  if (tree.kind(folder) !== null || folder === "/") return orElse(() => tree.realPath(folder), folder);
  const trimmed = folder.replace(/\/+$/, "");
  return inFolder(realFolder({ tree, path: folderOf(trimmed) }), baseName(trimmed));
}

/** Whether it is, or leads to, a file that the system's packages own. */
export function belongsToSystem({ system }: Process, { tree, path }: Location): boolean {
  const places = [realFolder({ tree, path: folderOf(path) }), realFolder({ tree, path })];
  return places.some((place) => SYSTEM_FOLDER.test(place)) && (tree === system.tree || tree === system.files.host);
}

/** The path by which a command on this machine reaches it. Null for what lies in an archive or an image. */
export function pathOnDisk(system: System, { tree, path }: Location): string | null {
  const { host } = system.files;
  if (tree === host) return path;
  const { root } = system.options;
  if (root === undefined || tree !== system.tree || host.kind(root) !== "folder") return null;
  // An absolute link on the way would lead out of the root.
  return root.replace(/\/+$/, "") + inFolder(realFolder({ tree, path: folderOf(path) }), baseName(path));
}

// A library that this user can load may be closed to the one who met the error. The loader passes over such a
// file, and then reports the errno of the last path that it tried, which is seldom "Permission denied".

import { folderOf } from "../../base/names";
import { realFolder } from "../../diagnosis/places";
import type { LoadedObject } from "../../loader/model";

const READABLE_BY_ALL = 0o004;
const SEARCHABLE_BY_ALL = 0o001;

export interface Closed {
  readonly path: string;
  readonly mode: number;
  readonly isFolder: boolean;
}

/** The library or a folder above it. One that holds the program too was open to whoever started that. */
export function closedToOthers({ location }: LoadedObject, program: LoadedObject): Closed | null {
  const started = program.role === "program" ? realFolder(program.location) : "";
  for (let path = realFolder(location); path !== "/" && !started.startsWith(`${path}/`); path = folderOf(path)) {
    const status = location.tree.status(path);
    if (typeof status === "string") return null;
    const isFolder = status.kind === "folder";
    if (!(status.mode & (isFolder ? SEARCHABLE_BY_ALL : READABLE_BY_ALL)))
      return { path, mode: status.mode & 0o777, isFolder };
  }
  return null;
}

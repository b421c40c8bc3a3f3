// Path lists, and the tokens in them. `$ORIGIN` is the folder of the object that holds the path, `$LIB` is
// compiled into the loader, and `$PLATFORM` names the CPU. An empty element means the working directory.
// Secure mode restricts `$ORIGIN`, since anyone can link a set-ID program into a folder of their own. See
// "Dynamic string tokens" in ld.so(8), and _dl_dst_substitute in dl-load.c.

import { posix } from "node:path";
import { folderOf } from "../../base/names";
import type { FileTree, Location } from "../../files/file-tree";
import type { LoadedObject } from "../model";
import type { GlibcContext } from "./context";

const TOKEN = /\$(?:\{(ORIGIN|LIB|PLATFORM)\}|(ORIGIN|LIB|PLATFORM)(?!\w))/g;
const TOKEN_ENDING_A_COMPONENT = /\$(?:\{(ORIGIN|LIB|PLATFORM)\}|(ORIGIN|LIB|PLATFORM)(?=\/|$))/g;

export interface PathList {
  /** Each ends with `/`, or is empty for the working directory. */
  readonly folders: Location[];
  /** Elements that the loader leaves out, as written. */
  readonly dropped: string[];
}

/** The kernel tells the loader where the program really is. A library's path is taken as it was opened. */
export function originOf(object: LoadedObject): string | null {
  const { tree, path } = object.location;
  if (object.role === "empty-program") return null;
  return folderOf(object.role === "program" ? tree.realPath(path) : tree.absolute(path));
}

export function hasToken(text: string): boolean {
  return text.includes("$") && text.search(TOKEN) >= 0;
}

/** Null when a token has no value. A relative result lies in `relativeTo`. */
export function expand(
  text: string,
  owner: LoadedObject,
  context: GlibcContext,
  relativeTo: FileTree,
): Location | null {
  const { system, rtld } = context;
  let usesOrigin = false;
  let isVoid = false;
  const tokens = rtld.rules.tokensEndAtAnyPunctuation ? TOKEN : TOKEN_ENDING_A_COMPONENT;
  const path = text.replace(tokens, (whole, braced: string | undefined, bare: string | undefined, at: number) => {
    const token = braced ?? bare;
    let value = token === "LIB" ? rtld.profile.lib : token === "PLATFORM" ? rtld.cpu.platform : originOf(owner);
    if (token === "ORIGIN") {
      usesOrigin = true;
      if (context.secure && (at > 0 || (text[whole.length] ?? "/") !== "/")) value = null;
    }
    isVoid ||= value === null;
    return value ?? "";
  });
  if (isVoid) return null;
  if (!usesOrigin) return { tree: path.startsWith("/") ? system.tree : relativeTo, path };
  const isTrusted = (): boolean =>
    rtld.profile.defaultFolders.some((folder) => posix.normalize(`${path}/`).startsWith(folder));
  return context.secure && owner.isProgram && !isTrusted() ? null : { tree: owner.location.tree, path };
}

export function parsePathList(
  elements: string[],
  owner: LoadedObject,
  context: GlibcContext,
  relativeTo: FileTree,
): PathList {
  const folders = new Map<string, Location>();
  const dropped: string[] = [];
  for (const element of elements) {
    let folder = expand(element, owner, context, relativeTo);
    if (!folder && !context.rtld.rules.dropsEmptyExpansion) folder = { tree: relativeTo, path: "" };
    if (!folder) {
      dropped.push(element);
      continue;
    }
    let end = folder.path.length;
    while (folder.path[end - 1] === "/") end--;
    const path = folder.path === "" ? "" : `${folder.path.slice(0, end)}/`;
    if (!folders.has(path)) folders.set(path, { tree: folder.tree, path });
  }
  return { folders: [...folders.values()], dropped };
}

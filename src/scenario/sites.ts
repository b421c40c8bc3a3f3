// Where each PATH of `check` stands. Most folders are judged where they lie. One that is laid out like a
// system is judged as it will be once installed, and one with a loader of its own is a system by itself.

import { posix } from "node:path";
import { orElse } from "../base/errors";
import { inFolder, isWithin } from "../base/names";
import type { FileTree, Location } from "../files/file-tree";
import { architectureOf } from "../system/architectures";
import type { System } from "../system/system";

export interface Site {
  /** The PATH, as findings name it. */
  readonly argument: string;
  readonly layout: "file" | "folder" | "staged" | "root";
  /** The system in which its files load. */
  readonly system: System;
  /** Where it lies now. A staged folder or a root is also `/` of its system. */
  readonly location: Location;
}

const LOADER_NAME = /^ld(64|-linux.*|-musl.*)?\.so\.\d$/;
const LIBRARY_FOLDERS = ["/lib64", "/lib", "/lib32", "/usr/lib64", "/usr/lib"];
const INSTALLED_FOLDERS = /^(bin|sbin|lib(32|64|exec)?|local|share)$/;

const namesIn = (tree: FileTree, path: string): string[] => orElse(() => tree.list(path), []).map(({ name }) => name);

/** A loader where programs look for it. An application may carry one in its own `lib`, and is no system for that. */
function hasOwnLoader(root: System, outside: System, folder: Location): boolean {
  const { tree, files } = root;
  const multiarch = ["/lib", "/usr/lib"].flatMap((above) =>
    namesIn(tree, above).flatMap((name) => (name.includes("-linux-") ? inFolder(above, name) : [])),
  );
  const isInPlace = (path: string): boolean => {
    const file = files.open({ tree, path });
    const header = typeof file === "string" ? null : orElse(() => file.header, null);
    if (!header) return false;
    return !/^\/lib\/ld(?!-musl)[^/]*$/.test(path) || architectureOf(header).interpreters.includes(path);
  };
  const hasLoader = [...LIBRARY_FOLDERS, ...multiarch].some((above) =>
    namesIn(tree, above).some((name) => LOADER_NAME.test(name) && isInPlace(inFolder(above, name))),
  );
  // /usr holds the loader of the very system that it is part of.
  const isPartOfSystem = (): boolean => isWithin(outside.tree.realPath(outside.ownRtld.path), realPathOf(folder));
  return hasLoader && !(folder.tree === outside.tree && orElse(isPartOfSystem, false));
}

const realPathOf = ({ tree, path }: Location): string => tree.realPath(path);

function isLaidOutLikeSystem({ tree, path }: Location): boolean {
  const opt = inFolder(path, "opt");
  return (
    namesIn(tree, inFolder(path, "usr")).some((name) => INSTALLED_FOLDERS.test(name)) ||
    namesIn(tree, opt).some((name) => tree.kind(inFolder(opt, name)) === "folder")
  );
}

/** Under --root, a relative path is a file outside the root, unless it lies under the root's own folder. */
export function seenFromRoot(system: System, path: string): string {
  const { root } = system.options;
  const { userTree } = system;
  if (root === undefined || path.startsWith("/")) return path;
  const absolute = posix.normalize(userTree.absolute(path));
  const spellings = [posix.resolve(userTree.cwd, root), orElse(() => userTree.realPath(root), root)];
  const folder = spellings.find((each) => isWithin(absolute, each));
  return folder === undefined ? path : posix.join("/", absolute.slice(folder.length));
}

function siteOf(system: System, typed: string, infers: boolean): Site {
  const argument = seenFromRoot(system, typed);
  const location = system.locate(argument);
  const site = { argument, system, location };
  if (location.tree.kind(argument) !== "folder") return { ...site, layout: "file" };
  if (!infers || (location.tree === system.tree && realPathOf(location) === "/")) return { ...site, layout: "folder" };
  const isSystemGiven = system.options.root !== undefined || system.options.running !== undefined;
  const root = isSystemGiven ? null : system.rootedAt(location);
  if (root && hasOwnLoader(root, system, location)) return { ...site, system: root, layout: "root" };
  return { ...site, layout: isLaidOutLikeSystem(location) ? "staged" : "folder" };
}

/** Whether another staged folder has put a file of its own in the place of one of this folder's. */
function isHiddenIn(installed: System, { tree, path }: Location, inside = "/"): boolean {
  return namesIn(tree, path).some((name) => {
    const [here, there] = [inFolder(path, name), inFolder(inside, name)];
    const entry = tree.entry(here);
    if (typeof entry === "string" || entry.kind === "link") return false;
    if (entry.kind === "folder") return isHiddenIn(installed, { tree, path: here }, there);
    const winner = installed.tree.status(there);
    return typeof winner === "string" || winner.id !== entry.id;
  });
}

/** Staged folders are installed together, since one package often holds the libraries or the host of another. */
export function sitesOf(system: System, paths: readonly string[], infers: boolean): Site[] {
  const sites = paths.map((path) => siteOf(system, path, infers));
  const staged = sites.filter(({ layout }) => layout === "staged");
  const installed = staged.reduce((below, { location }) => below.overlaidWith(location), system);
  return sites.map((site) => {
    if (site.layout !== "staged") return site;
    const isHidden = site !== staged.at(-1) && isHiddenIn(installed, site.location);
    return { ...site, system: isHidden ? installed.overlaidWith(site.location) : installed };
  });
}

/** Whether the site's files are known to its system by other paths than they are to the user. */
export function isSystemItself({ layout }: Site): boolean {
  return layout === "staged" || layout === "root";
}

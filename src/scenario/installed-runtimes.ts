// Finds the programs of a runtime on the system, the likeliest first.

import { addNew } from "../base/collections";
import { orElse } from "../base/errors";
import { folderOf, inFolder } from "../base/names";
import type { FileTree, Location } from "../files/file-tree";
import type { Runtime } from "../policy/runtimes";
import type { System } from "../system/system";
import { programFolders } from "./subject";

function expanded(tree: FileTree, pattern: string): string[] {
  const [above = "", below] = pattern.split("*");
  return below === undefined ? [above] : tree.namesIn(above).map((name) => above + name + below);
}

/** A plugin under `PREFIX/lib` most likely belongs to the runtime in `PREFIX/bin`, as in a conda or virtual environment. */
export function prefixesOf(system: System, { tree, path }: Location): string[] {
  const prefixes: string[] = [];
  for (
    let folder = tree === system.tree ? folderOf(tree.absolute(path)) : "/";
    folder !== "/";
    folder = folderOf(folder)
  )
    if (/\/lib(64)?$/.test(folder)) prefixes.push(folderOf(folder));
  return prefixes;
}

/** Each ELF program once. Scripts are left out: what a version manager's shim would start is not known. */
export function* programsOf(system: System, runtime: Runtime, prefixes: readonly string[] = []): Generator<string> {
  const { tree, files } = system;
  const folders = [
    ...prefixes.map((prefix) => inFolder(prefix, "bin")),
    ...programFolders(system).filter((folder) => folder.startsWith("/")),
    ...(runtime.folders ?? []).flatMap((pattern) => expanded(tree, pattern)),
  ];
  const seen = new Set<string>();
  for (const folder of runtime.program ? folders : []) {
    for (const name of tree.namesIn(folder).filter((each) => runtime.program?.test(each))) {
      const path = inFolder(folder, name);
      const file = files.open({ tree, path });
      if (typeof file === "string" || !addNew(seen, file.status.id)) continue;
      if (orElse(() => file.elf.isProgram && file.elf.interpreter !== null, false)) yield path;
    }
  }
}

// Finds the native module that a traceback does not name. `ImportError: libz.so.1: cannot open shared object
// file` gives only the library that is missing, but the module that needs it lies near the code in the stack.

import { addNew, remembered, unique } from "../../base/collections";
import { orElse } from "../../base/errors";
import { baseName, folderOf, inFolder } from "../../base/names";
import type { System } from "../../system/system";
import type { Clues } from "./clues";
import type { Complaint } from "./complaints";

const MOST_ENTRIES = 30_000;
const MOST_OTHERS = 8;
const DEPTH = 7;
const MODULE_NAME = /\.(so|node)$/;

export interface Module {
  readonly path: string;
  /** The text points to it: by its name, or by a library that it needs. Others are only worth a try. */
  readonly isIndicated: boolean;
}

/** The folder of a source file, then its package's, then the one that holds all the packages. */
function foldersAround(source: string): string[] {
  const [, packages, name = ""] =
    /^(.*\/(?:node_modules|(?:site|dist)-packages|gems))\/((?:@[^/]+\/)?[^/]+)\//.exec(source) ?? [];
  return packages === undefined ? [folderOf(source)] : [folderOf(source), inFolder(packages, name), packages];
}

/** Innermost frames first, and each folder before the next, so that the budget goes to the likeliest. */
function modulesUnder(system: System, tops: readonly string[]): string[] {
  const found: string[] = [];
  const seen = new Set<string>();
  let entries = 0;
  for (const top of tops) {
    const { tree } = system.locate(top);
    const queue = [{ folder: top, depth: 0 }];
    for (const { folder, depth } of queue) {
      const status = tree.status(folder);
      if (typeof status === "string" || status.kind !== "folder" || !addNew(seen, status.id)) continue;
      for (const { name, isLink } of orElse(() => tree.list(folder), [])) {
        if (++entries > MOST_ENTRIES) return found;
        if (MODULE_NAME.test(name)) found.push(inFolder(folder, name));
        else if (!isLink && depth < DEPTH && !/^\.|\.(pyc?|[cm]?js|ts|json|map|md|h)$/.test(name))
          queue.push({ folder: inFolder(folder, name), depth: depth + 1 });
      }
    }
  }
  return found;
}

/** Walks each set of folders once, since a log may repeat one failure with many symbols. */
export class ModuleFinder {
  private readonly walks = new Map<string, string[]>();

  constructor(private readonly system: System) {}

  find({ sources, words, runtime }: Clues, { fields }: Complaint): Module[] {
    const { system } = this;
    const isThere = (path: string): boolean => system.locate(path).tree.kind(path) === "file";
    const around = sources.filter(isThere).map(foldersAround);
    const tops = unique([...around.flatMap((folders) => folders.slice(0, 2)), ".", ...around.flat()]);
    const paths = remembered(this.walks, tops.join("\0"), () => modulesUnder(system, tops)).filter(
      (path) => path.endsWith(".node") === (runtime?.name === "Node"),
    );
    const wanted = baseName(fields.library ?? fields.provider ?? fields.requester ?? "");
    const entered = fields.symbol?.replace(/^PyInit_/, "");
    const stemOf = (path: string): string => baseName(path).split(".")[0] ?? "";
    const isNamed = (path: string): boolean => words.has(stemOf(path)) || stemOf(path) === entered;
    const needs = (path: string): boolean =>
      orElse(() => system.files.require(system.locate(path)).elf.dynamic.dependencies, []).some(
        ({ name }) => name === wanted,
      );
    // A file named lib… is more often a module's own library, which is not opened alone.
    const [modules, libraries] = [false, true].map((isLibrary) =>
      paths.filter((path) => baseName(path).startsWith("lib") === isLibrary),
    ) as [string[], string[]];
    const named = paths.filter(isNamed);
    const needing = modules.filter(needs);
    const indicated = unique([...named.filter(needs), ...needing, ...named]).slice(0, MOST_OTHERS);
    const others = [
      ...modules.filter((path) => !indicated.includes(path)).slice(0, MOST_OTHERS),
      ...libraries.filter(needs).slice(0, 2),
    ];
    return [
      ...indicated.map((path) => ({ path, isIndicated: true })),
      ...others.map((path) => ({ path, isIndicated: false })),
    ];
  }
}

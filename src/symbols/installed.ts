// The libraries that a process could load but has not: those in the cache and on its search path.

import { remembered } from "../base/collections";
import { orElse } from "../base/errors";
import { inFolder } from "../base/names";
import type { ElfFile } from "../elf/file";
import { ET_DYN } from "../elf/header";
import type { Location } from "../files/file-tree";
import type { Via } from "../loader/model";
import type { Process } from "../loader/process";
import { isCompatible } from "../system/architectures";
import type { Rtld } from "../system/rtld";

export interface Installed extends Location {
  readonly via: Via;
  readonly id: string;
  readonly file: ElfFile;
}

type Place = Location & { via: Via };

function* inCache({ rtld, system }: Process): Generator<Place> {
  const { cache, architecture } = rtld;
  if (typeof cache === "string") return;
  for (let index = 0; index < cache.count; index++) {
    const entry = orElse(() => cache.entry(index), null);
    if (entry && architecture.cacheFlags.includes(entry.flags))
      yield { tree: system.tree, path: entry.path, via: "cache" };
  }
}

function inFolders(folders: readonly Place[]): Place[] {
  return folders.flatMap(({ tree, path, via }) =>
    orElse(() => tree.list(path || "."), [])
      .filter(({ name }) => /\.so(\.|$)/.test(name))
      .map(({ name }) => ({ tree, path: inFolder(path, name), via })),
  );
}

/** Null unless it is a library that this process could hold. */
export function libraryAt({ system, rtld }: Process, place: Place): Installed | null {
  const stored = system.files.open(place);
  if (typeof stored === "string") return null;
  return orElse(() => {
    const { elf } = stored;
    const isUsable = elf.header.type === ET_DYN && isCompatible(elf.header, rtld.header) && elf.dynamic.present;
    return isUsable && !elf.isProgram ? { ...place, id: stored.status.id, file: elf } : null;
  }, null);
}

/** Each file once, under the name that programs use for it where it has several. */
function librariesAt(process: Process, places: Iterable<Place>): Installed[] {
  const byId = new Map<string, Installed>();
  const isProperName = ({ path, file }: Installed): boolean => `/${path}`.endsWith(`/${file.dynamic.soname}`);
  for (const place of places) {
    const library = libraryAt(process, place);
    const known = library && byId.get(library.id);
    if (library && (!known || (isProperName(library) && !isProperName(known)))) byId.set(library.id, library);
  }
  return [...byId.values()];
}

const known = new WeakMap<Rtld, Map<string, Installed[]>>();

/** In the order in which the program would find them. */
export function installedLibraries(process: Process): Installed[] {
  const folders = process.searchFolders(process.program);
  const key = folders.map(({ path }) => path).join("\0");
  const lists = remembered(known, process.rtld, () => new Map<string, Installed[]>());
  return remembered(lists, key, () => {
    // Only the latest list is kept, since each holds every file of the system.
    lists.clear();
    const defaults = folders.filter(({ via }) => via === "default");
    const earlier = folders.filter(({ via }) => via !== "default");
    return librariesAt(process, [...inFolders(earlier), ...inCache(process), ...inFolders(defaults)]);
  });
}

/** The libraries that lie beside a file, up to a number that a hint can afford to read. */
export function librariesIn(process: Process, folder: Location): Installed[] {
  return librariesAt(process, inFolders([{ ...folder, via: "path" }]).slice(0, 200));
}

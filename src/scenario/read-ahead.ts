// A run over many files is over before V8 has optimised most of the code, and such code is slow unless the
// processor has just run it. So files are read a few at a time, and each stage is done for all of those before
// the next begins. Nothing is decided here: an error is dropped, and comes again if the file's turn does.

import { addNew } from "../base/collections";
import { attempt, InspectError } from "../base/errors";
import { MOST_OPEN_FILES } from "../files/file-source";
import type { StoredFile } from "../files/file-store";
import type { Location } from "../files/file-tree";
import type { System } from "../system/system";

/** Something that a file keeps once it has been asked for. */
export type Stage = (file: StoredFile) => unknown;

/** Few enough to be forgotten again before the garbage collector has moved them. */
const BATCH = 4 * MOST_OPEN_FILES;

/** All that mapping a file reads. */
export const FOR_MAPPING: readonly Stage[] = [
  (file) => file.start,
  (file) => file.elf,
  (file) => file.elf.dynamic,
  (file) => file.elf.versions,
  (file) => file.elf.interpreter,
  (file) => file.elf.properties,
];

export class ReadAhead {
  private readonly namesMet = new Set<string>();

  constructor(
    private readonly system: System,
    private readonly stages: readonly Stage[],
  ) {}

  /** The items in order, each after its file has been read, if it has one. */
  files<T>(items: readonly T[], locate: (item: T) => Location | null): Iterable<T> {
    return inBatches(items, (batch) => this.read(batch.map(locate)));
  }

  /** The same, with the libraries that the programs among them are likely to load. */
  programs<T>(items: readonly T[], locate: (item: T) => Location | null): Iterable<T> {
    return inBatches(items, (batch) => this.readLibraries(this.read(batch.map(locate))));
  }

  /** Returns the files that came through every stage. */
  private read(locations: readonly (Location | null)[]): StoredFile[] {
    const { files } = this.system;
    const read: StoredFile[] = [];
    for (let at = 0; at < locations.length; at += MOST_OPEN_FILES) {
      const opened = locations.slice(at, at + MOST_OPEN_FILES).map((each) => (each ? files.open(each) : "ENOENT"));
      let group: readonly StoredFile[] = opened.filter((file) => typeof file !== "string");
      for (const stage of this.stages) group = passing(group, stage);
      read.push(...group);
      files.trim();
    }
    return read;
  }

  /** Nearly every search ends in ld.so.cache. Where one does not, a file has been read in vain. */
  private readLibraries(programs: readonly StoredFile[]): void {
    const { system, namesMet } = this;
    const first = programs.find(({ elf }) => elf.interpreter !== null)?.elf;
    const rtld = first?.interpreter && system.rtldAt(first.interpreter, first.header);
    for (let users = programs; rtld && users.length > 0; ) {
      const paths: (string | null)[] = [];
      for (const { elf } of users)
        for (const { name } of elf.dynamic.dependencies) if (addNew(namesMet, name)) paths.push(rtld.cachedPath(name));
      users = this.read(paths.map((path) => (path === null ? null : { tree: system.tree, path })));
    }
  }
}

/** Errors are rare, so the stage is first tried on all at once. */
function passing(files: readonly StoredFile[], stage: Stage): readonly StoredFile[] {
  const failure = attempt(() => files.forEach(stage));
  return failure ? files.filter((file) => !(attempt(() => stage(file)) instanceof InspectError)) : files;
}

function* inBatches<T>(items: readonly T[], prepare: (batch: readonly T[]) => void): Generator<T> {
  for (let start = 0; start < items.length; start += BATCH) {
    const batch = items.slice(start, start + BATCH);
    if (batch.length > 1) attempt(() => prepare(batch));
    yield* batch;
  }
}

// Two builds of a library that --program needs by itself. Opening the new one beside it would change nothing
// that the program binds to, so each build takes the library's place, and the program is started.

import { baseName, folderOf, inFolder } from "../../base/names";
import { FileStore, type OpenFailure, type StoredFile } from "../../files/file-store";
import type { Location } from "../../files/file-tree";
import type { HostTree } from "../../files/host-tree";
import type { Found } from "../../loader/model";
import { outcomeOf } from "../../loader/outcome";
import { openFile, openProgram, type Scenario, type Subject, startedSubject } from "../../scenario/subject";
import { System } from "../../system/system";
import { type Build, buildOf } from "./builds";
import type { Side } from "./folders";
import { type Pair, sameBytes } from "./pairs";

export interface InPlace {
  readonly before: Subject;
  readonly after: Subject;
  readonly builds: Pair<Build>;
  /** What was assumed. */
  readonly note: string;
}

type IsPlace = (location: Location, file: StoredFile | OpenFailure) => boolean;

/** The run's files, with one standing in for another. */
class StoreWithStandIn extends FileStore {
  override readonly host: HostTree;

  constructor(
    private readonly store: FileStore,
    private readonly isPlace: IsPlace,
    private readonly standIn: StoredFile,
  ) {
    super();
    this.host = store.host;
  }

  override open(location: Location): StoredFile | OpenFailure {
    const file = this.store.open(location);
    return this.isPlace(location, file) ? this.standIn : file;
  }

  override newDevice(): string {
    return this.store.newDevice();
  }
}

function start(system: System, program: string, scenario: Scenario): Subject {
  return startedSubject(system, openProgram(system, program), scenario);
}

/**
 * `builds` are the old and the new. A library that the program needs and does not find has no place yet, so its
 * own folder is searched. Null if the program has no use for it.
 */
function startWith({ system, scenario }: Side, program: string, build: Found, builds: readonly [Found, Found]) {
  const replacing = (isPlace: IsPlace): System =>
    new System(system.options, new StoreWithStandIn(system.files, isPlace, build.file), system.tree);
  const plain = start(system, program, scenario);
  const { objects, libraryPath } = plain.process;
  const [old, now] = builds;
  const name = old.file.elf.dynamic.soname ?? baseName(old.path);
  const loaded = objects.withId(old.file.status.id) ?? objects.named(name) ?? objects.withId(now.file.status.id);
  if (loaded) {
    const replaced = replacing((_, file) => typeof file !== "string" && file.status.id === loaded.id);
    return { subject: start(replaced, program, scenario), how: `were copied over ${loaded.path}` };
  }
  const { failures } = outcomeOf(plain, "files");
  if (!failures.some(({ kind, library }) => kind === "missing-library" && library === name)) return null;
  const folder = folderOf(build.path);
  const named = replacing(({ path }) => path === inFolder(folder, name));
  const searching = { ...scenario, libraryPath: libraryPath ? `${libraryPath}:${folder}` : folder };
  return {
    subject: start(named, program, searching),
    how: `were found as ${name}, with its folder on LD_LIBRARY_PATH`,
  };
}

function libraryOf({ system, path, scenario }: Side): Found | null {
  const found = openFile(system, path, scenario);
  return "file" in found && !found.file.elf.isProgram ? found : null;
}

/** Null where the sides are not two builds of a library that the program needs. */
export function inPlace(oldSide: Side, newSide: Side): InPlace | null {
  const { program } = oldSide.scenario;
  if (program === undefined || oldSide.path === newSide.path) return null;
  const [old, now] = [libraryOf(oldSide), libraryOf(newSide)];
  if (!old || !now) return null;
  const before = startWith(oldSide, program, old, [old, now]);
  // A mere copy in another folder is no change.
  const build = sameBytes(old.file.source, now.file.source) ? old : now;
  const after = before && startWith(newSide, program, build, [old, now]);
  if (!before || !after) return null;
  return {
    before: before.subject,
    after: after.subject,
    builds: { old: buildOf(oldSide.system, old), new: buildOf(newSide.system, now) },
    note: `${program} needs this library, so it is started as if each build ${after.how}.`,
  };
}

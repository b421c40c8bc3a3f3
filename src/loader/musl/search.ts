// musl's search: LD_LIBRARY_PATH, the run paths of the requester and its ancestors, then the
// system's path. The first file that opens is final, whatever it holds.

import { baseName, folderOf } from "../../base/names";
import { type Errno, errnoText } from "../../files/errno";
import type { FileTree, Location } from "../../files/file-tree";
import { muslPathFile } from "../../system/loader-profile";
import type { Context, LibraryRequest } from "../dialect";
import type { Failure, LoadedObject, SearchResult, Step, Via } from "../model";
import { SearchLog } from "../search/attempts";

/** The loader is libc too, and holds all of these. */
const BUILT_IN = /^lib(c|pthread|rt|m|dl|util|xnet)\./;
const SEARCH_GOES_ON = ["ENOENT", "ENOTDIR", "EACCES", "ENAMETOOLONG"];
const ORIGIN = /\$ORIGIN|\$\{ORIGIN\}/g;
const NAME_MAX = 255;

export function cannotLoad(request: LibraryRequest, errno: Errno, cause: string, badFile?: Location): Failure {
  const { name, kind, requester } = request;
  const text =
    errno === "ELOOP" ? "Symbolic link loop" : errno === "ENAMETOOLONG" ? "Filename too long" : errnoText(errno);
  const message = `Error loading shared library ${name}: ${text}${kind === "needed" ? ` (needed by ${requester.path})` : ""}`;
  return {
    kind: badFile ? "bad-library" : "missing-library",
    message,
    cause,
    reason: text,
    requester,
    library: name,
    badFile,
  };
}

export class MuslSearch {
  private readonly log = new SearchLog();

  constructor(private readonly context: Context) {}

  search(request: LibraryRequest, steps: Step[]): SearchResult {
    const { loader, objects, system } = this.context;
    const { name } = request;
    if (loader && (BUILT_IN.test(name) || name === loader.path)) return { object: loader };
    const loaded = name.includes("/") ? undefined : objects.named(name);
    if (loaded) return { object: loaded };
    let errno = name === "" ? "EINVAL" : "ENOENT";
    for (const [step, location] of name === "" ? [] : this.candidates(request, steps)) {
      const { path } = location;
      const file = system.files.open(location);
      if (typeof file !== "string") {
        this.log.record(step, { ...location, outcome: "found", reason: "" }, request.requester);
        return { found: { ...location, file }, name };
      }
      const isMissing = SEARCH_GOES_ON.includes(file);
      const what = file === "folder" ? "is a folder" : file === "special" ? "is a FIFO, socket or device" : null;
      this.log.record(
        step,
        { ...location, outcome: isMissing ? "missing" : "fatal", reason: what ? `it ${what}` : errnoText(file) },
        request.requester,
      );
      errno = file === "folder" ? "EISDIR" : file === "special" ? "ENOEXEC" : file;
      if (!isMissing) return { failure: cannotLoad(request, errno, `${path} ${what ?? "cannot be opened"}`, location) };
    }
    return { failure: cannotLoad(request, errno, `${name} is not found`) };
  }

  /** A file that was searched for answers to its bare name from then on. One opened by path has no name. */
  rememberName(object: LoadedObject, requestedAs: string): void {
    if (!requestedAs.includes("/") && object.names.size === 0)
      this.context.objects.addName(object, baseName(object.path));
  }

  private *candidates({ name, kind, requester, fromUser }: LibraryRequest, steps: Step[]): Generator<[Step, Location]> {
    const { system, libraryPath, rtld } = this.context;
    if (name.includes("/")) {
      yield [this.log.begin(steps, "path"), fromUser ? system.locate(name) : { tree: system.tree, path: name }];
      return;
    }
    if (name.length > NAME_MAX) return;
    const { log } = this;
    function* inList(
      via: Via,
      owner: LoadedObject | null,
      list: string,
      treeOf: (folder: string) => FileTree,
      note: string | null = null,
    ) {
      const step = log.begin(steps, via, owner, note);
      for (const folder of list.split(/[:\n]/).filter(Boolean)) {
        yield [step, { tree: treeOf(folder), path: `${folder}/${name}` }] satisfies [Step, Location];
      }
    }
    if (libraryPath && !system.secure)
      yield* inList("library-path", null, libraryPath, (folder) => system.locate(folder).tree);
    else log.begin(steps, "library-path", null, libraryPath ? "ignored in secure mode" : "not set");
    for (let owner = kind === "preload" ? null : requester; owner; owner = ancestorOf(owner)) {
      const { searchPath: written, runpath } = owner.file.dynamic;
      if (written === null) continue;
      const { tree } = owner.location;
      const origin = this.originOf(owner);
      const isVoid = written.replace(ORIGIN, "").includes("$") || (origin === null && written.includes("$"));
      const list = isVoid ? "" : written.replace(ORIGIN, () => origin ?? "");
      const treeOf = (folder: string): FileTree =>
        written.includes("$") && folder.startsWith(origin ?? "") ? tree : system.tree;
      yield* inList(
        runpath === null ? "rpath" : "runpath",
        owner,
        list,
        treeOf,
        isVoid ? "void: musl cannot expand a $ in it" : null,
      );
    }
    const configured = rtld.readText(muslPathFile(rtld.path, rtld.architecture));
    yield* inList("default", null, configured ?? rtld.profile.defaultFolders.join(":"), () => system.tree);
  }

  private originOf({ role, location: { tree, path } }: LoadedObject): string | null {
    const { secure } = this.context.system;
    if (role === "program") return secure ? null : folderOf(tree.realPath(path));
    return secure && !path.startsWith("/") ? null : folderOf(path);
  }
}

/** A preload has no requester, so the program's run path does not serve its dependencies. */
function ancestorOf(object: LoadedObject): LoadedObject | null {
  return object.loadedBy?.kind === "preload" ? null : object.parent;
}

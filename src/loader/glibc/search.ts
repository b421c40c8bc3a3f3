// glibc's search for a library: loaded names, then five lists of places, in which the first usable file wins.

import { remembered } from "../../base/collections";
import { type Errno, errnoText } from "../../files/errno";
import type { Location } from "../../files/file-tree";
import type { Context, LibraryRequest } from "../dialect";
import type { Attempt, Failure, LoadedObject, SearchResult, Step, Via } from "../model";
import { SearchLog } from "../search/attempts";
import { type Fault, headerVerdict } from "./candidate";
import { expand, hasToken, type PathList, parsePathList } from "./paths";

const SET_USER_ID = 0o4000;

/** One search under way. */
interface Search extends LibraryRequest {
  readonly steps: Step[];
  lastErrno: Errno | null;
  sawOtherClass: boolean;
}

/** `subject` is what the loader's message begins with. */
export function badLibrary(
  request: LibraryRequest,
  file: Location,
  subject: string,
  fault: Fault,
  errno?: Errno,
): Failure {
  return {
    kind: "bad-library",
    message: `${subject}: ${fault.reason}${errno ? `: ${errnoText(errno)}` : ""}`,
    cause: `${file.path} ${fault.cause}`,
    reason: fault.reason,
    errno,
    requester: request.requester,
    library: request.name,
    badFile: file,
  };
}

export class GlibcSearch {
  private readonly log = new SearchLog();
  private readonly runPaths = new Map<LoadedObject, PathList>();
  private libraryPath: PathList | undefined;
  /** Whether the first search in `/` found its file. If not, older loaders never look there again. */
  private rootFolderHit: boolean | undefined;

  constructor(private readonly context: Context) {}

  search(request: LibraryRequest, steps: Step[]): SearchResult | null {
    const { context } = this;
    const { objects, system } = context;
    let { name } = request;
    let tree = request.fromUser ? system.userTree : system.tree;
    const isEntry = request.kind !== "dlopen" && request.kind !== "preload";
    if (isEntry && hasToken(name)) {
      if (system.secure) return { failure: this.refuseToken(request) };
      const expanded = expand(name, request.requester, context, tree);
      if (!expanded) return null;
      ({ path: name, tree } = expanded);
    }
    const loaded = objects.namedOrSonamed(name);
    if (loaded) {
      objects.addName(loaded, name);
      return { object: loaded };
    }

    const { kind, requester } = request;
    const search: Search = { name, kind, requester, steps, lastErrno: null, sawOtherClass: false };
    if (!name.includes("/")) return this.searchLists(search) ?? { failure: this.notFound(search) };
    const location = name === request.name ? expand(name, request.requester, context, tree) : { tree, path: name };
    const step = this.log.begin(steps, "path", null, location ? null : "a token in it has no value");
    return this.tryFile(search, step, location ?? { tree, path: "" }) ?? { failure: this.notFound(search) };
  }

  private searchLists(search: Search): SearchResult | null {
    const { requester } = search;
    const { runpath } = requester.file.dynamic;
    return (
      this.searchInheritedPaths(search) ??
      this.searchLibraryPath(search) ??
      (runpath
        ? this.tryList(search, "runpath", requester, this.runPathOf(requester))
        : this.skip(search, "runpath", "none")) ??
      this.searchCache(search) ??
      this.searchDefaults(search)
    );
  }

  private searchInheritedPaths(search: Search): SearchResult | null {
    const { requester } = search;
    if (requester.file.dynamic.runpath !== null) {
      return this.skip(search, "rpath", `cancelled by the RUNPATH of ${requester.shortName}`);
    }
    const { program } = this.context;
    if (!this.nearestRpath(requester) && !hasRpath(program)) return this.skip(search, "rpath", "none");
    const owners = new Set<LoadedObject>();
    for (let owner = this.nearestRpath(requester); owner; owner = this.nearestRpath(owner.parent)) owners.add(owner);
    if (hasRpath(program)) owners.add(program);
    for (const owner of owners) {
      const result = this.tryList(search, "rpath", owner, this.runPathOf(owner));
      if (result) return result;
    }
    return null;
  }

  private nearestRpath(from: LoadedObject | null): LoadedObject | null {
    let owner = from;
    while (owner && !hasRpath(owner)) owner = owner.parent;
    return owner;
  }

  private searchLibraryPath(search: Search): SearchResult | null {
    const { libraryPath, system, program } = this.context;
    if (!libraryPath) return this.skip(search, "library-path", "not set");
    if (system.secure) return this.skip(search, "library-path", "ignored in secure mode");
    this.libraryPath ??= parsePathList(libraryPath.split(/[:;]/), program, this.context, system.userTree);
    return this.tryList(search, "library-path", null, this.libraryPath);
  }

  private searchCache(search: Search): SearchResult | null {
    const { rtld, system } = this.context;
    if (this.needsSetUserId(search)) return this.skip(search, "cache", "not used for a preload in secure mode");
    if (typeof rtld.cache === "string") return this.skip(search, "cache", rtld.cache);
    const path = rtld.cachedPath(search.name);
    if (path === null) return this.skip(search, "cache", "no entry");
    if (
      search.requester.file.dynamic.skipsDefaultFolders &&
      rtld.profile.defaultFolders.some((folder) => path.startsWith(folder))
    ) {
      return this.skip(search, "cache", `${path} is refused because of -z nodefaultlib`);
    }
    return this.tryFile(search, this.log.begin(search.steps, "cache"), { tree: system.tree, path });
  }

  private searchDefaults(search: Search): SearchResult | null {
    const { rtld, system } = this.context;
    if (search.requester.file.dynamic.skipsDefaultFolders)
      return this.skip(search, "default", "cancelled by -z nodefaultlib");
    const folders = rtld.profile.defaultFolders.map((path) => ({ tree: system.tree, path }));
    return this.tryList(search, "default", null, { folders, dropped: [] });
  }

  private runPathOf(owner: LoadedObject): PathList {
    return remembered(this.runPaths, owner, () =>
      parsePathList((owner.file.dynamic.searchPath ?? "").split(":"), owner, this.context, this.context.system.tree),
    );
  }

  private skip(search: Search, via: Via, why: string): null {
    this.log.begin(search.steps, via, null, why);
    return null;
  }

  private tryList(
    search: Search,
    via: Via,
    owner: LoadedObject | null,
    { folders, dropped }: PathList,
  ): SearchResult | null {
    const { rtld } = this.context;
    const step = this.log.begin(
      search.steps,
      via,
      owner,
      dropped.length > 0 ? `left out: ${dropped.join(", ")}` : null,
    );
    for (const folder of folders) {
      const { tree, path } = folder;
      const isForgettable = path === "/" && !rtld.rules.rootFolderWorks;
      for (const subfolder of [...rtld.existingSubfolders(folder), ""]) {
        const location = { tree, path: path + subfolder + search.name };
        if (isForgettable && subfolder === "" && this.rootFolderHit === false) {
          this.record(search, step, location, "skipped", "this glibc gives up on / after one miss");
          continue;
        }
        const result = this.tryFile(search, step, location, subfolder === "" && !isMissingFolder(folder));
        if (isForgettable && subfolder === "") this.rootFolderHit ??= result !== null;
        if (result) return result;
      }
      if (step.attempts.at(-1)?.outcome === "abandoned") break;
    }
    return null;
  }

  /** Null lets the search go on. */
  private tryFile(search: Search, step: Step, location: Location, mayAbandon = false): SearchResult | null {
    const { system, rtld } = this.context;
    const file = system.files.open(location);
    const fatal = (fault: Fault, errno?: Errno): Failure => {
      this.record(search, step, location, "fatal", `it ${fault.cause}`);
      return badLibrary(search, location, location.path, fault, errno);
    };
    if (file === "folder")
      return { failure: fatal({ reason: "cannot read file data", cause: "is a folder" }, "EISDIR") };
    if (file === "special") {
      const failure = fatal({
        reason: "cannot read file data",
        cause: "is a FIFO, socket or device, on which the loader fails or hangs",
      });
      return { failure: { ...failure, message: null } };
    }
    if (typeof file === "string") {
      search.lastErrno = file;
      const isHarmless =
        file === "ENOENT" || file === "EACCES" || (file === "ENOTDIR" && rtld.rules.survivesNotAFolder);
      return this.record(search, step, location, mayAbandon && !isHarmless ? "abandoned" : "missing", errnoText(file));
    }
    const verdict = headerVerdict(file, rtld);
    if (verdict && "reason" in verdict) return { failure: fatal(verdict) };
    const lacksBit = step.via !== "path" && this.needsSetUserId(search) && (file.status.mode & SET_USER_ID) === 0;
    if (verdict || lacksBit) {
      search.lastErrno = "ENOENT";
      search.sawOtherClass ||= verdict?.otherClass ?? false;
      return this.record(
        search,
        step,
        location,
        "skipped",
        verdict?.skipped ?? "secure mode preloads only set-user-ID files",
      );
    }
    this.record(search, step, location, "found", "");
    return { found: { tree: location.tree, path: location.path, file }, name: search.name };
  }

  private record(
    search: Search,
    step: Step,
    { tree, path }: Location,
    outcome: Attempt["outcome"],
    reason: string,
  ): null {
    this.log.record(step, { tree, path, outcome, reason }, search.requester);
    return null;
  }

  private needsSetUserId(search: Search): boolean {
    return search.kind === "preload" && this.context.system.secure;
  }

  private notFound({ name, requester, sawOtherClass, lastErrno }: Search): Failure {
    const otherClass = `wrong ELF class: ELFCLASS${this.context.rtld.header.is64 ? 32 : 64}`;
    const reason = sawOtherClass ? otherClass : "cannot open shared object file";
    const errno = sawOtherClass ? undefined : (lastErrno ?? undefined);
    const message = `${name}: ${reason}${errno ? `: ${errnoText(errno)}` : ""}`;
    return { kind: "missing-library", message, cause: `${name} is not found`, reason, errno, requester, library: name };
  }

  private refuseToken({ name, requester }: LibraryRequest): Failure {
    const reason = "DST not allowed in SUID/SGID programs";
    const cause = `secure mode forbids a token in the library name ${name}`;
    return { kind: "bad-library", message: `${name}: ${reason}`, cause, reason, requester, library: name };
  }
}

/** A RUNPATH beside it cancels an object's RPATH. */
function hasRpath({ file: { dynamic } }: LoadedObject): boolean {
  return Boolean(dynamic.rpath) && dynamic.runpath === null;
}

/** The loader checks only absolute folders, since the working directory may change. */
function isMissingFolder({ tree, path }: Location): boolean {
  return path.startsWith("/") && tree.kind(path.slice(0, -1) || "/") !== "folder";
}

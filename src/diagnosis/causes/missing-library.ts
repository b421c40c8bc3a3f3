// Why a search found nothing: first what the search itself shows, then where the library is instead.

import { unique } from "../../base/collections";
import { baseName, folderOf, inFolder } from "../../base/names";
import type { Location } from "../../files/file-tree";
import type { MissingLibrary } from "../../loader/failure";
import { hasToken } from "../../loader/glibc/paths";
import type { LoadedObject } from "../../loader/model";
import type { Process } from "../../loader/process";
import type { StepNote } from "../../loader/search/attempts";
import { isLibraryName, librariesIn, librariesInCache, libraryAt } from "../../symbols/installed";
import type { Causes } from "../cause";
import type { Evidence } from "../evidence";
import { addRunPath, addToLibraryPath, type Fix, linkAs } from "../fixes/fix";
import { filesInUsualPlaces, filesNear } from "../nearby";
import { folderWith, realFolder } from "../places";
import { cachedFolders, runLdconfig, unlinkedIn } from "./links";

const MOST_COPIES_TRIED = 4;

/** Steps that a user would expect to apply. */
const SURPRISING: readonly StepNote["kind"][] = [
  "secure-preload",
  "nodefaultlib",
  "nodefaultlib-entry",
  "void-run-path",
];

function waysTo({ process, requester }: Evidence, folder: Location): Fix[] {
  return [...addRunPath(process, requester, folder), ...addToLibraryPath(process, folder)];
}

/** Run paths that do not mean what they seem to. */
function* misleadingPaths({ process }: Evidence, { steps = [] }: MissingLibrary): Causes {
  for (const { via, owner } of steps) {
    const list = via === "library-path" ? process.libraryPath : owner?.file.dynamic.searchPath;
    for (const written of unique(list?.split(":") ?? []).slice(0, 32)) {
      if (owner && /^(RIGIN\b|\/\.\.(\/|$))/.test(written))
        yield { kind: "eaten-origin", rank: "context", owner, written };
      const expanded = /\$\{?(LIB|PLATFORM)/.test(written) && process.dialect.expand(written, owner ?? process.program);
      if (expanded) yield { kind: "expanded-path", rank: "context", owner, written, expanded: expanded.path };
    }
  }
}

function* secureMode(evidence: Evidence, failure: MissingLibrary): Causes {
  const { process, requester, trials } = evidence;
  const otherwise = process.system.secure ? trials.attempt({ kind: "not-secure" }, failure) : null;
  const object = otherwise?.process.objects.named(failure.library);
  if (!object) return;
  const folder = folderWith(object.location);
  const fixes = addRunPath(process, requester, folder);
  yield {
    kind: "secure-mode",
    rank: "proved",
    folder: realFolder(folder),
    via: object.via,
    program: process.program,
    fixes,
  };
}

function* missingLink(process: Process, { tree, path }: Location): Causes {
  const [file] = unlinkedIn(process, { tree, path: folderOf(path), via: "path" }, baseName(path));
  if (!file || tree.kind(path) !== null) return;
  const state = typeof tree.entry(path) === "string" ? "absent" : "dangling";
  yield { kind: "missing-link", rank: "proved", file, link: path, state, fixes: linkAs(process, baseName(path), file) };
}

function* notInCache({ process }: Evidence, name: string): Causes {
  for (const folder of cachedFolders(process)) {
    const file =
      libraryAt(process, { ...folder, path: inFolder(folder.path, name) }) ?? unlinkedIn(process, folder, name)[0];
    const fixes = file ? runLdconfig(process, name, file) : [];
    if (file && fixes.length > 0) return yield { kind: "not-in-cache", rank: "proved-by-fix", file, fixes };
  }
}

/** The run path of an ancestor holds it, and does not serve this requester. */
function* notInherited(evidence: Evidence, name: string): Causes {
  const { process, requester } = evidence;
  const ancestors = new Set<LoadedObject>();
  for (let each = requester.parent; each; each = each.parent) ancestors.add(each);
  for (const owner of ancestors.add(process.program)) {
    if (owner === requester || !owner.file.dynamic.searchPath) continue;
    const folder = process
      .searchFolders(owner)
      .filter(({ via }) => via === "rpath" || via === "runpath")
      .find((each) => libraryAt(process, { ...each, path: inFolder(each.path, name) }));
    if (!folder) continue;
    const kind = folder.via === "runpath" ? "not-inherited" : "rpath-cancelled";
    return yield {
      kind,
      rank: "proved",
      folder: realFolder(folder),
      owner,
      requester,
      fixes: waysTo(evidence, folder),
    };
  }
}

function* passedOver({ steps = [] }: MissingLibrary): Causes {
  for (const { via, attempts, note } of steps) {
    if (note && SURPRISING.includes(note.kind)) yield { kind: "step-left-out", rank: "proved", via, note };
    for (const attempt of attempts) {
      const { outcome, reason, path } = attempt;
      const isForbidden = reason?.kind === "errno" && reason.errno === "EACCES";
      if (outcome === "skipped" || outcome === "abandoned") yield { kind: "passed-over", rank: "proved", attempt };
      // A folder that cannot be entered need not hold the library at all.
      else if (isForbidden)
        yield { kind: "passed-over", rank: attempt.tree.kind(path) ? "proved" : "guessed", attempt };
      else if (via === "cache") yield { kind: "stale-cache", rank: "proved", path };
    }
  }
}

function* offPath(evidence: Evidence, files: Location[], name: string): Causes {
  const { process, requester } = evidence;
  const usable = files.filter((file) => baseName(file.path) === name && libraryAt(process, { ...file, via: "path" }));
  for (const file of usable.slice(0, MOST_COPIES_TRIED))
    yield { kind: "off-path", rank: "proved-by-fix", file, requester, fixes: waysTo(evidence, folderWith(file)) };
}

/** A link from one major version to another is never offered: the number changes when the interface does. */
function* otherMajors({ process, folders }: Evidence, near: Location[], name: string): Causes {
  const paths = [
    ...librariesInCache(process)
      .namesLike(name)
      .map((path) => ({ tree: process.system.tree, path })),
    ...folders.flatMap((folder) =>
      librariesIn(process, folder)
        .namesLike(name)
        .map((other) => ({ ...folder, path: inFolder(folder.path, other) })),
    ),
  ];
  const sonameOf = (file: Location): string[] => {
    const library = libraryAt(process, { ...file, via: "path" });
    return library ? [library.file.dynamic.soname ?? baseName(file.path)] : [];
  };
  const others = unique(paths.flatMap(sonameOf)).filter((other) => other !== name);
  if (others.length > 0) yield { kind: "other-majors", rank: "guessed", name, others };
  const unlinked = near.find((file) => baseName(file.path) !== name && sonameOf(file)[0] === name);
  if (unlinked) {
    const link = inFolder(folderOf(unlinked.path), name);
    yield { kind: "missing-link", rank: "guessed", file: unlinked, link, state: "absent" };
  }
}

function* byPath(evidence: Evidence, failure: MissingLibrary, isNeeded: boolean): Causes {
  const { process, requester } = evidence;
  const tried = failure.steps?.[0]?.attempts[0];
  if (tried) yield* missingLink(process, tried);
  yield* passedOver(failure);
  if (isNeeded) yield { kind: "needed-by-path", rank: "proved", requester };
  else yield { kind: "no-such-path", rank: "proved", expanded: tried && hasToken(failure.library) ? tried.path : null };
}

export function* missingLibraryCauses(evidence: Evidence, failure: MissingLibrary): Causes {
  const { process, requester } = evidence;
  const { library: name } = failure;
  const isNeeded = requester.edges?.some(({ steps }) => steps === failure.steps) ?? false;
  if (name.includes("/")) return yield* byPath(evidence, failure, isNeeded);

  yield* misleadingPaths(evidence, failure);
  yield* secureMode(evidence, failure);
  for (const folder of evidence.folders) yield* missingLink(process, { ...folder, path: folder.path + name });
  yield* notInCache(evidence, name);
  yield* notInherited(evidence, name);
  if (!isNeeded && process.system.userTree.kind(name) === "file")
    yield { kind: "working-directory", rank: "proved", name };
  const near = filesNear(process, requester, name);
  yield* offPath(evidence, near, name);
  yield* passedOver(failure);
  yield* offPath(evidence, filesInUsualPlaces(process, name), name);
  yield* otherMajors(evidence, near, name);
  yield { kind: isNeeded || isLibraryName(name) ? "not-installed" : "no-library-name", rank: "guessed", name };
  if (process.program.role === "empty-program" && requester !== process.program)
    yield { kind: "host-unknown", rank: "caveat", supplies: "library" };
}

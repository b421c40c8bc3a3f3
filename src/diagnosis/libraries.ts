// Why a library was not found, or not the right one, and what to change.

import { unique } from "../base/collections";
import { baseName, folderOf, inFolder } from "../base/names";
import { listed } from "../base/phrases";
import type { Location } from "../files/file-tree";
import { linkerScriptLibraries } from "../files/non-elf";
import type { BadLibrary, Failure } from "../loader/failure";
import type { LoadedObject } from "../loader/model";
import type { Process } from "../loader/process";
import type { StepNote } from "../loader/search/attempts";
import { parseVersion, raise } from "../policy/version-numbers";
import { libraryAt } from "../symbols/installed";
import { architectureOf } from "../system/architectures";
import { describeNote, describeReason } from "./wording";

const holds = ({ tree, path }: Location, name: string): boolean => tree.kind(inFolder(path, name)) === "file";

function* notInherited(process: Process, { requester }: Failure, name: string): Generator<string> {
  const ancestors = new Set<LoadedObject>();
  for (let each = requester.parent; each; each = each.parent) ancestors.add(each);
  for (const ancestor of ancestors.add(process.program)) {
    if (ancestor === requester || !ancestor.file.dynamic.searchPath) continue;
    const folder = process
      .searchFolders(ancestor)
      .find((each) => (each.via === "rpath" || each.via === "runpath") && holds(each, name));
    if (!folder) continue;
    const own = `Give ${requester.shortName} a run path of its own`;
    yield folder.via === "runpath"
      ? `${name} is in ${folder.path}, on the RUNPATH of ${ancestor.shortName}, but RUNPATH is not inherited. ${own}, or link ${ancestor.shortName} with -Wl,--disable-new-dtags to get an RPATH, which is.`
      : `${name} is in ${folder.path}, on the RPATH of ${ancestor.shortName}, but the RUNPATH of ${requester.shortName} cancels that. Add the folder to that RUNPATH.`;
    return;
  }
}

/** Steps that a user would expect to apply. */
const SURPRISING: readonly StepNote["kind"][] = [
  "secure-mode",
  "secure-preload",
  "nodefaultlib",
  "nodefaultlib-entry",
  "void-run-path",
];

function* passedOver({ steps = [] }: Failure): Generator<string> {
  for (const { via, attempts, note } of steps) {
    if (note && SURPRISING.includes(note.kind)) {
      yield `A step of the search (${via}) did not apply: ${describeNote(note)}. deps --explain shows them all.`;
    }
    for (const { path, outcome, reason } of attempts) {
      if (!reason) continue;
      if (outcome === "skipped")
        yield `${path} was skipped: ${describeReason(reason)}. Install a build that suits this process.`;
      else if (outcome === "abandoned")
        yield `The rest of the list was given up at ${path}: ${describeReason(reason)}. Repair or remove that element.`;
      else if (reason.kind === "errno" && reason.errno === "EACCES")
        yield `${path} cannot be read by this user. Check its permissions.`;
      else if (via === "cache") yield `ld.so.cache names ${path}, which is gone. Reinstall it, or run ldconfig.`;
    }
  }
}

function* nearby(process: Process, { requester }: Failure, name: string): Generator<string> {
  const { system, rtld } = process;
  const own = { tree: requester.location.tree, path: folderOf(requester.path) };
  const needsIt = requester.edges?.some((edge) => edge.name === name);
  const relative = ["", "/lib", "/../lib"].find((tail) => holds({ ...own, path: own.path + tail }, name));
  if (needsIt && relative !== undefined) {
    yield `${own.path}${relative}/${name} exists, but no search path leads there. Link ${requester.shortName} with -Wl,-rpath,'$ORIGIN${relative}'.`;
  } else if (!needsIt && system.userTree.kind(name) === "file") {
    yield `The loader does not look in the working directory. For the file that is there, write ./${name}.`;
  } else if (rtld.profile.libc === "glibc" && holds({ tree: system.tree, path: "/usr/local/lib" }, name)) {
    yield `/usr/local/lib/${name} exists, but is not in ld.so.cache. Run ldconfig.`;
  }
}

function* otherVersions({ rtld }: Process, name: string): Generator<string> {
  const { cache } = rtld;
  if (typeof cache === "string") return;
  const stem = `${name.replace(/\.so(\..*)?$/, "")}.so.`;
  const names = Array.from({ length: cache.count }, (_, index) => cache.entry(index).name);
  const others = unique(names.filter((other) => other.startsWith(stem) && other !== name && rtld.cachedPath(other)));
  if (others.length === 0) return;
  yield /\.so\.\d/.test(name)
    ? `This system has ${listed(others)}. Install ${name}, or rebuild against the version that is here.`
    : `This system has ${listed(others)}. Use the full name.`;
}

export function missingLibraryHints(process: Process, failure: Failure): string[] {
  const { requester, library: name = "" } = failure;
  const skipped = [...passedOver(failure)].slice(0, 3);
  if (name.includes("/")) {
    const isEntry = requester.edges?.some((edge) => edge.name === name);
    const fix = isEntry ? `Give the library a SONAME and relink ${requester.shortName}.` : "Check the path.";
    return skipped.length > 0 ? skipped : [`A name with a / is opened as it stands, with no search. ${fix}`];
  }
  const inherited = [...notInherited(process, failure, name)];
  const hints = [...skipped, ...(inherited.length > 0 ? inherited : nearby(process, failure, name))];
  if (hints.length === 0) hints.push(...otherVersions(process, name));
  if (hints.length === 0) hints.push(`Install ${name}, or put its folder on a run path or on --library-path.`);
  const mayHaveHost = process.program.role === "empty-program" && requester !== process.program;
  return mayHaveHost
    ? [...hints, "If the program that loads it supplies this library, name it with --program."]
    : hints;
}

export function badLibraryHints({ system }: Process, { badFile, library, fault }: BadLibrary): string[] {
  if (!badFile) return [];
  const file = system.files.open(badFile);
  const real = typeof file === "string" || file.isElf ? undefined : linkerScriptLibraries(file.source)?.[0];
  if (real) return [`A linker script serves only at link time. Use ${baseName(real)}, the library behind it.`];
  if (fault.kind === "no-dlopen") return ["Link the program with it, or relink it without -z nodlopen."];
  if (fault.kind === "executable" || fault.kind === "pie")
    return ["Only a library, built with -shared, can be loaded. To start a program, give it without --program."];
  const stops = library?.includes("/") ? "" : "The search stops at this file, even if a good one comes later. ";
  return [`${stops}Replace or remove ${badFile.path}.`];
}

export function missingVersionHints(
  process: Process,
  { requester, provider, library = "", version = "" }: Failure,
): string[] {
  if (!provider) return [];
  for (const folder of process.searchFolders(requester)) {
    const other = libraryAt(process, { ...folder, path: folder.path + library });
    if (!other || other.id === provider.id || !other.file.versions.definitions.some(({ name }) => name === version))
      continue;
    const loadedBy = provider.loadedBy?.requester;
    const why =
      loadedBy && loadedBy !== requester
        ? `${loadedBy.shortName} had already loaded ${provider.path} under that name`
        : `${provider.path} comes first`;
    return [
      `${other.path} has ${version}, but ${why}. Make the process load the newer build, or give that one another SONAME.`,
    ];
  }
  const offered = raise(
    new Map(),
    provider.file.versions.definitions.map(({ name }) => name),
  );
  const highest = offered.get(parseVersion(version)?.family ?? "");
  const has = highest ? `This ${library} goes up to ${highest.name}. ` : "";
  return [`${has}Install a newer ${library}, or rebuild ${requester.shortName} against this one.`];
}

export function missingInterpreterHints({ program, rtld }: Process): string[] {
  if (rtld.loader)
    return [`This system's loader is ${rtld.path}. Relink with it, or set it with patchelf --set-interpreter.`];
  const kind = `${rtld.profile.libc} on ${architectureOf(program.file.header).name}`;
  return [
    `It was built for ${kind}, which this system lacks. Install that loader, or name the right system with --root DIR.`,
  ];
}

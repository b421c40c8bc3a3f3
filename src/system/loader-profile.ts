// Reads what is compiled into a loader: its release, default folders and `$LIB`. Distributions
// change them all, and the loader has no table of them, so they are found among its strings.

import { baseName, decodeName, folderOf } from "../base/names";
import type { Header } from "../elf/header";
import type { Architecture } from "./architectures";
import { ASSUMED_GLIBC, ASSUMED_MUSL } from "./releases";

export const MOST_LOADER_BYTES = 32 * 1024 * 1024;

export type Libc = "glibc" | "musl";

export interface LoaderProfile {
  readonly libc: Libc;
  readonly release: string;
  /** The name under which programs need the C library. */
  readonly libcName: string;
  /** glibc's end with `/`. musl's are used only when it has no path file. */
  readonly defaultFolders: readonly string[];
  /** The value of `$LIB`. */
  readonly lib: string;
  readonly cachePath: string;
  /** Debian and its children skip a foreign library where upstream stops at it. */
  readonly hasDebianPatches: boolean;
  /** What could not be read, and what was taken instead. */
  readonly assumptions: readonly string[];
}

function lengthsArray(folders: string[], { is64, littleEndian }: Header): string {
  const padding = "\0".repeat(is64 ? 7 : 3);
  const words = folders.map(({ length }) => String.fromCharCode(length));
  return words.map((low) => (littleEndian ? low + padding : padding + low)).join("");
}

/** They are one run of strings like `/lib/`. Whatever lies before the run may look like more of a path. */
function findDefaultFolders(text: string, header: Header): string[] | undefined {
  const first = text.indexOf("/lib");
  // Running the pattern over all the code would take longer than the rest of a lookup.
  const likely = first < 0 ? "" : text.slice(Math.max(0, first - 256), text.lastIndexOf("/lib") + 4096);
  const runs = (likely.match(/(?:\/[!-~]{1,250}\/\0){1,32}/g) ?? []).filter((run) => run.includes("lib")).slice(0, 16);
  const readings = runs.flatMap((run) => {
    const [head = "", ...rest] = run.slice(0, -1).split("\0");
    return [...head.matchAll(/\/(?=[^/])/g)].slice(0, 4).map(({ index }) => [head.slice(index), ...rest]);
  });
  const confirmed = readings.find((folders) => folders.length > 1 && text.includes(lengthsArray(folders, header)));
  return confirmed ?? readings[0];
}

/** The compiler usually puts it after the token names; it is believed only if a default folder ends with it. */
function findLib(text: string, folders: readonly string[]): string {
  const neighbour = /\0ORIGIN\0+PLATFORM\0+(?:LIB\0+)?([!-~]{1,100})\0/.exec(text)?.[1];
  if (neighbour && folders.some((folder) => folder.endsWith(`/${neighbour}/`))) return neighbour;
  const first = (folders[0] ?? "").slice(0, -1);
  return /^\/(?:usr\/)?(lib\/[^/]+-linux-[^/]+)$/.exec(first)?.[1] ?? baseName(first);
}

export function findRelease(text: string): string | undefined {
  return /release version (2\.\d{1,3})/.exec(text)?.[1];
}

/** `bytes` is null when there is no loader to read. Before 2.33 only libc states the release. */
export function glibcProfile(
  bytes: Buffer | null,
  header: Header,
  architecture: Architecture,
  readLibc: (folders: readonly string[]) => Buffer | null,
): LoaderProfile {
  const text = bytes?.toString("latin1") ?? "";
  const assumptions: string[] = [];
  const assume = <T>(value: T, what: string): T => {
    assumptions.push(what);
    return value;
  };
  const upstream = [`${architecture.libraryFolder}/`, `/usr${architecture.libraryFolder}/`];
  const defaultFolders =
    findDefaultFolders(text, header) ?? assume(upstream, `upstream glibc's default folders (${upstream.join(", ")})`);
  const banner = findRelease(text) ? text : (readLibc(defaultFolders)?.toString("latin1") ?? "");
  return {
    libc: "glibc",
    libcName: "libc.so.6",
    release: findRelease(banner) ?? assume(ASSUMED_GLIBC, `the rules of glibc ${ASSUMED_GLIBC}`),
    defaultFolders,
    lib: findLib(text, defaultFolders),
    cachePath: findCachePath(bytes) ?? "/etc/ld.so.cache",
    hasDebianPatches: /\((?:Debian|Ubuntu) E?GLIBC/.test(banner),
    assumptions,
  };
}

/** Help texts mention the path too; the string that is only the path is the one in use. */
function findCachePath(bytes: Buffer | null): string | undefined {
  const ending = "/ld.so.cache\0";
  for (let at = bytes?.indexOf(ending) ?? -1; bytes && at >= 0; at = bytes.indexOf(ending, at + 1)) {
    const start = bytes.lastIndexOf(0, at) + 1;
    if (bytes[start] === 0x2f) return decodeName(bytes, start, at + ending.length - 1);
  }
  return undefined;
}

export function muslProfile(bytes: Buffer | null): LoaderProfile {
  const release = /\0(1\.[0-2]\.\d{1,2})(?:[-_][!-~]{1,40})?\0/.exec(bytes?.toString("latin1") ?? "")?.[1];
  return {
    libc: "musl",
    libcName: "libc.so",
    release: release ?? ASSUMED_MUSL,
    defaultFolders: ["/lib", "/usr/local/lib", "/usr/lib"],
    lib: "",
    cachePath: "",
    hasDebianPatches: false,
    assumptions: release ? [] : [`the rules of musl ${ASSUMED_MUSL}`],
  };
}

/** The file that replaces musl's default folders lies under the prefix that the loader was started from. */
export function muslPathFile(interpreter: string, architecture: Architecture): string {
  const name = /^ld-musl-(.+)\.so\.1$/.exec(baseName(interpreter))?.[1] ?? architecture.muslName;
  const prefix = interpreter.startsWith("/") ? folderOf(folderOf(interpreter)) : "/";
  return `${prefix === "/" ? "" : prefix}/etc/ld-musl-${name}.path`;
}

// A target is a kind of system that files are shipped to, such as RHEL 8. Without a copy of it, what
// can be known is its C library, the symbol versions that its base libraries define, and for the
// platform tags of Python's wheels the whole list of libraries that may be relied on.

import { groupBy, remembered } from "../base/collections";
import { InspectError } from "../base/errors";
import { isMuslItself } from "../system/libc-needs";
import type { Libc } from "../system/loader-profile";
import { compareNumbers } from "../system/releases";
import type { RtldOptions } from "../system/rtld";
import {
  MANYLINUX_LIBRARIES,
  MUSLLINUX_LIBRARIES,
  MUSLLINUX_TARGETS,
  PACKAGE_ARCHITECTURES,
  TARGET_ALIASES,
  TARGET_TABLE,
} from "./target-table";
import { type NumberedVersion, parseVersion } from "./version-numbers";

const FAMILY_COLUMNS = ["GLIBC", "GLIBCXX", "CXXABI", "GCC", "LIBATOMIC", "ZLIB"];
const GLIBC_LOADER = /^ld(64|-linux[^/]*)?\.so\.\d$/;
/** What follows a tag's own name: the architecture. */
const PLATFORM_TAG = /^((?:many|musl)linux_\d+_\d+|manylinux\d+|linux)(?:_([a-z].*))?$/;

const wordsOf = (text: string): string[] => text.trim().split(/\s+/);

function baseLibrariesOf(glibc: string | null): string[] {
  if (glibc === null) return [MUSLLINUX_LIBRARIES];
  return Object.entries(MANYLINUX_LIBRARIES).flatMap(([since, names]) =>
    compareNumbers(since, glibc) <= 0 ? names : [],
  );
}

/** Why a target lacks a version: the highest that it has of that family, or null if it has nothing like it. */
export interface Shortfall {
  readonly highest: string | null;
}

export class Target {
  readonly libc: Libc;
  /** Such as `rhel` or `manylinux`. */
  readonly series: string;
  /** Whether nothing but `baseLibraries` may be taken from it. A distribution may have any other installed. */
  readonly isClosed: boolean;
  #libraries: ReadonlySet<string> | undefined;
  /** `versions`, parsed. */
  readonly #numbered = new Map<string, NumberedVersion[]>();

  constructor(
    readonly name: string,
    /** Null for musl. */
    readonly glibc: string | null,
    /** By architecture, the highest version of each family and the versions that have no number. */
    readonly versions: ReadonlyMap<string, readonly string[]> = new Map(),
  ) {
    this.libc = glibc === null ? "musl" : "glibc";
    this.series = name.replace(/[-_].*/, "");
    this.isClosed = this.series.endsWith("linux") && name.includes("_");
  }

  /** What makes this machine's loader follow the rules of the target's. Nothing for musl. */
  get loaderRules(): Pick<RtldOptions, "glibcRelease" | "isEnterpriseLinux"> {
    return this.glibc === null ? {} : { glibcRelease: this.glibc, isEnterpriseLinux: this.series === "rhel" };
  }

  /** Whether it has this library. Null if that depends on what is installed. */
  provides(library: string): boolean | null {
    const { glibc } = this;
    if (isMuslItself(library)) return glibc === null;
    if (GLIBC_LOADER.test(library)) return glibc !== null;
    this.#libraries ??= new Set(baseLibrariesOf(glibc).flatMap(wordsOf));
    return this.#libraries.has(library) || (this.isClosed ? false : null);
  }

  /** Whether the table says which versions of this name's family it has. */
  knows(version: string, architecture: string): boolean {
    const family = version.replace(/_.*/s, "");
    if (this.glibc === null || !FAMILY_COLUMNS.includes(family)) return false;
    // Every glibc has it, but no two have the same symbols in it, so only a distribution can be built for.
    if (version === "GLIBC_PRIVATE") return this.isClosed;
    return this.versions.has(architecture) || (family === "GLIBC" && parseVersion(version) !== null);
  }

  /** Null if it has the version, or if that is not known. */
  lacks(version: string, architecture: string): Shortfall | null {
    if (!this.knows(version, architecture)) return null;
    const offered = this.versions.get(architecture) ?? [`GLIBC_${this.glibc}`];
    if (offered.includes(version)) return null;
    const needed = parseVersion(version);
    const numbered = remembered(this.#numbered, architecture, () =>
      offered.flatMap((name) => parseVersion(name) ?? []),
    );
    const highest = numbered.find(({ family }) => family === needed?.family);
    if (!needed || !highest) return { highest: null };
    return compareNumbers(needed.number, highest.number) > 0 ? { highest: highest.name } : null;
  }
}

function readTable(): Target[] {
  const rows = TARGET_TABLE.trim().split("\n").slice(1).map(wordsOf);
  const ofGlibc = Array.from(
    groupBy(rows, ([name = ""]) => name),
    ([name, group]) => {
      const versions = group.flatMap(([, architectures = "", , ...cells]) => {
        const names = cells.flatMap((cell, column) =>
          column >= FAMILY_COLUMNS.length ? cell : cell === "-" ? [] : `${FAMILY_COLUMNS[column]}_${cell}`,
        );
        return architectures.split(",").map((architecture) => [architecture, names] as const);
      });
      return new Target(name, group[0]?.[2] ?? "", new Map(versions));
    },
  );
  return [...ofGlibc, ...MUSLLINUX_TARGETS.map((name) => new Target(name, null))];
}

/** The table, read once for a run. Each series goes from oldest to newest. */
export class KnownTargets {
  readonly all: readonly Target[] = readTable();
}

/** A wheel's platform tag is taken too, with or without its architecture. */
function targetNamed(name: string, known: readonly Target[]): Target | undefined {
  const bare = PLATFORM_TAG.exec(name)?.[1] ?? name;
  return known.find((target) => target.name === (TARGET_ALIASES[bare] ?? bare));
}

export function requireTarget(name: string, known: readonly Target[]): Target {
  const target = targetNamed(name, known);
  if (target) return target;
  const names = [...known.map((each) => each.name), ...Object.keys(TARGET_ALIASES)];
  throw new InspectError("usage", `--target: "${name}" is not known; choose from ${names.join(", ")}`);
}

/** One target for each glibc loader among these. Each refuses files that another takes, so all must be tried. */
export function withDistinctLoaders(targets: readonly Target[]): Target[] {
  const ofGlibc = targets.filter(({ libc }) => libc === "glibc");
  return [...groupBy(ofGlibc, ({ loaderRules }) => JSON.stringify(loaderRules)).values()].flatMap((group) =>
    group.slice(0, 1),
  );
}

export function architectureNamed(name: string): string {
  return Object.hasOwn(PACKAGE_ARCHITECTURES, name) ? (PACKAGE_ARCHITECTURES[name] ?? name) : name;
}

/** What a package promises, such as a wheel by its tags. */
export interface DeclaredPlatform {
  /** False if it is only for macOS, Windows or the like. */
  readonly isForLinux: boolean;
  /** None if it is for any. */
  readonly architectures: readonly string[];
  /** The one C library that it is for, where no target says so. */
  readonly libc?: Libc;
  /** For each C library, the oldest that it claims to load on. */
  readonly targets: readonly Target[];
}

/** A tag may name any glibc release. Of one that is not in the table, only that release is known. */
function targetOfTag(name: string, known: readonly Target[]): Target | undefined {
  const [, libc, major, minor] = /^(many|musl)linux_(\d+)_(\d+)$/.exec(name) ?? [];
  return (
    targetNamed(name, known) ?? (libc ? new Target(name, libc === "many" ? `${major}.${minor}` : null) : undefined)
  );
}

export function platformOfWheel(tags: readonly string[], known: readonly Target[]): DeclaredPlatform {
  const platforms = tags.map((tag) => tag.replace(/.*-/, ""));
  const ofLinux = platforms.map((platform) => PLATFORM_TAG.exec(platform)).filter((match) => match !== null);
  const targets = ofLinux
    .flatMap(([, name = ""]) => targetOfTag(name, known) ?? [])
    .sort((a, b) => compareNumbers(a.glibc ?? "0", b.glibc ?? "0"));
  return {
    isForLinux: ofLinux.length > 0 || platforms.every((platform) => platform === "any"),
    architectures: ofLinux.flatMap(([, , name]) => (name === undefined ? [] : architectureNamed(name))),
    targets: [...groupBy(targets, ({ libc }) => libc).values()].flatMap((group) => group.slice(0, 1)),
  };
}

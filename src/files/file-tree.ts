// The file system as the modelled process sees it. Every answer is remembered: a run asks about
// the same few folders thousands of times, and must see one unchanging picture.

import { type Dirent, lstatSync, readdirSync, readlinkSync, realpathSync, type Stats, statSync } from "node:fs";
import { compareText, remembered } from "../base/collections";
import { InspectError } from "../base/errors";
import { decodeName, folderOf, inFolder, nativePath } from "../base/names";
import { type Errno, errnoText, orErrno } from "./errno";

const MOST_LINKS = 40;
const PATH_MAX = 4096;

export interface FileStatus {
  readonly kind: "file" | "folder" | "special";
  /** Device and inode. */
  readonly id: string;
  readonly size: number;
  readonly mode: number;
  /** What this machine opens to read it. */
  readonly hostPath: string;
}

/** A path means nothing without its tree: under `--root`, a fresh build lies outside the system that loads it. */
export interface Location {
  readonly tree: FileTree;
  readonly path: string;
}

function describe(stats: Stats, hostPath: string): FileStatus {
  const { dev, ino } = Number.isSafeInteger(stats.ino) ? stats : statSync(nativePath(hostPath), { bigint: true });
  const kind = stats.isFile() ? "file" : stats.isDirectory() ? "folder" : "special";
  return { kind, id: `${dev}:${ino}`, size: stats.size, mode: stats.mode, hostPath };
}

export function readLink(hostPath: string): string {
  return decodeName(readlinkSync(nativePath(hostPath), "buffer"));
}

export abstract class FileTree {
  private readonly statuses = new Map<string, FileStatus | Errno>();

  abstract readonly cwd: string;
  /** Follows "no such file", to say where it was looked for. */
  abstract readonly remark: string;
  /** With every symbolic link resolved. The path must exist. */
  abstract realPath(path: string): string;
  protected abstract look(path: string): FileStatus | Errno;

  /** Follows symbolic links, as `open` does. */
  status(path: string): FileStatus | Errno {
    return remembered(this.statuses, path, () => {
      if (path === "") return "ENOENT";
      if (path.length >= PATH_MAX) return "ENAMETOOLONG";
      const parent = folderOf(path);
      const above = parent === "." || parent === "/" ? undefined : this.status(parent);
      if (typeof above === "string") return above;
      return above && above.kind !== "folder" ? "ENOTDIR" : this.look(path);
    });
  }

  kind(path: string): FileStatus["kind"] | null {
    const status = this.status(path);
    return typeof status === "string" ? null : status.kind;
  }

  absolute(path: string): string {
    return path.startsWith("/") ? path : inFolder(this.cwd, path);
  }

  /** A folder's entries, sorted so that output is the same from run to run. */
  list(path: string): { name: string; isLink: boolean }[] {
    const status = this.status(path);
    const options = { encoding: "buffer", withFileTypes: true } as const;
    const entries =
      typeof status === "string"
        ? status
        : orErrno(() => readdirSync(nativePath(status.hostPath), options) as unknown as Dirent<Buffer>[]);
    if (typeof entries === "string") throw new InspectError("unreadable", errnoText(entries), path);
    return entries
      .map((entry) => ({ name: decodeName(entry.name), isLink: entry.isSymbolicLink() }))
      .sort((a, b) => compareText(a.name, b.name));
  }
}

/** This machine's own files. */
export class HostTree extends FileTree {
  readonly remark = "";
  #cwd: string | undefined;

  get cwd(): string {
    this.#cwd ??= this.realPath(".");
    return this.#cwd;
  }

  realPath(path: string): string {
    const real = orErrno(() => realpathSync.native(nativePath(path), "buffer"));
    if (typeof real === "string") throw new InspectError("unreadable", errnoText(real), path);
    return decodeName(real);
  }

  protected look(path: string): FileStatus | Errno {
    return orErrno(() => {
      const stats = statSync(nativePath(path), { throwIfNoEntry: false });
      return stats ? describe(stats, path) : "ENOENT";
    });
  }
}

/** Another system under a folder. Links are followed here, one name at a time, so that none can lead out of it. */
export class RootedTree extends FileTree {
  private readonly entries = new Map<string, Stats | Errno>();

  constructor(
    private readonly root: string,
    readonly remark: string,
    readonly cwd = "/",
  ) {
    super();
  }

  realPath(path: string): string {
    const found = this.walk(path);
    if (typeof found === "string") throw new InspectError("unreadable", errnoText(found), path);
    return found.real || "/";
  }

  protected look(path: string): FileStatus | Errno {
    return orErrno(() => {
      const found = this.walk(path);
      return typeof found === "string" ? found : describe(found.stats, this.hostPath(found.real));
    });
  }

  private hostPath(real: string): string {
    return this.root + (real || "/");
  }

  private entry(real: string): Stats | Errno {
    return remembered(this.entries, real, () =>
      orErrno(() => lstatSync(nativePath(this.hostPath(real)), { throwIfNoEntry: false }) ?? "ENOENT"),
    );
  }

  private walk(path: string): { real: string; stats: Stats } | Errno {
    const ahead = this.absolute(path).split("/").reverse();
    let real = "";
    let stats = this.entry(real);
    for (let links = 0, name = ahead.pop(); name !== undefined && typeof stats !== "string"; name = ahead.pop()) {
      if (!stats.isDirectory()) return "ENOTDIR";
      if (name === "" || name === ".") continue;
      let next = name === ".." ? real.slice(0, Math.max(0, real.lastIndexOf("/"))) : `${real}/${name}`;
      const entry = this.entry(next);
      if (typeof entry !== "string" && entry.isSymbolicLink()) {
        if (++links > MOST_LINKS) return "ELOOP";
        const target = readLink(this.hostPath(next));
        ahead.push(...target.split("/").reverse());
        next = target.startsWith("/") ? "" : real;
      }
      real = next;
      stats = this.entry(real);
    }
    return typeof stats === "string" ? stats : { real, stats };
  }
}

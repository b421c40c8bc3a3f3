// The archives that a run has opened. Some decoders are asynchronous and the model is not, so every
// archive that the arguments lead into is opened first, and from then on is a folder like any other.

import { remembered } from "../base/collections";
import { InspectError, orElse } from "../base/errors";
import { LIMITS } from "../base/limits";
import { inFolder } from "../base/names";
import { type Archive, formatOf, isUnread, mayHoldImage } from "./archive";
import { Spool } from "./archives/spool";
import type { ArchiveSettings } from "./archives/unpack";
import type { FileStore } from "./file-store";
import type { FileTree, Location } from "./file-tree";
import { MountedTree, Unopened } from "./mounted-tree";
import { describeNonElf, isNamedLikePackage } from "./non-elf";
import { RootedTree } from "./rooted-tree";

export type OpenSettings = Pick<ArchiveSettings, "image" | "progress"> & { readonly wantsContents?: boolean };

export class OpenedArchives {
  /** By the id of the archive's file. */
  private readonly byFile = new Map<string, Archive>();
  /** By the id of the folder that stands for it. */
  private readonly byTop = new Map<string, Archive>();
  private readonly mounts = new Map<string, FileTree | InspectError>();
  private readonly views = new Map<FileTree, FileTree>();
  private readonly spool = new Spool();
  private devices = 0;

  constructor(private readonly files: FileStore) {}

  /** The archive that a folder stands for. */
  at({ tree, path }: Location): Archive | undefined {
    const status = tree.status(path);
    return typeof status === "string" ? undefined : this.byTop.get(status.id);
  }

  get hasAny(): boolean {
    return this.mounts.size > 0;
  }

  /** Whether it is an archive that was opened, or one that could not be. */
  isPackage({ tree, path }: Location): boolean {
    const status = this.hasAny ? tree.status(path) : "ENOENT";
    return typeof status !== "string" && (this.byTop.has(status.id) || status instanceof Unopened);
  }

  /** The tree with the archives in it as folders. */
  mountedIn(tree: FileTree): FileTree {
    return this.mounts.size === 0 ? tree : remembered(this.views, tree, () => new MountedTree(tree, this.mounts));
  }

  /** Opens every archive that a path leads into or ends at, and returns them, outermost first. */
  async openAlong({ tree, path }: Location, settings: OpenSettings): Promise<Archive[]> {
    const opened: Archive[] = [];
    let [inner, start] = [tree, 0];
    let outerId: string | undefined;
    for (const { 0: name, index } of path.matchAll(/[^/]+/g)) {
      const end = index + name.length;
      const place = { tree: inner, path: path.slice(start, end) };
      const status = inner.status(place.path);
      if (typeof status === "string") break;
      // An OCI folder is also a plain folder, whose own files can be named.
      const isPassedThrough = /[^/]/.test(path.slice(end)) && inner.kind(path.slice(start)) !== null;
      const archive = isPassedThrough
        ? null
        : await this.open(
            place,
            path.slice(0, end),
            end < path.length ? { ...settings, wantsContents: true } : settings,
          );
      if (!archive) continue;
      if (opened.push(archive) > LIMITS.archiveNesting)
        throw new InspectError("limit", `is past the limit of ${LIMITS.archiveNesting} levels of nesting`, path);
      if (outerId !== undefined) this.mounts.set(outerId, new MountedTree(inner, this.mounts));
      [inner, start, outerId] = [archive.tree, end, status.id];
    }
    return opened;
  }

  /**
   * For a path that may be a whole package, or a folder with packages directly in it. One that cannot
   * be opened does not keep the others from being read: its error comes when its turn does.
   */
  async openWhole(place: Location, settings: OpenSettings): Promise<void> {
    const { tree, path } = place;
    if ((await this.deferringFailure(place, this.openAlong(place, { ...settings, wantsContents: true })))?.length !== 0)
      return;
    for (const name of tree.namesIn(path)) {
      const below = { tree, path: inFolder(path, name) };
      // An archive that is named like a library is a broken library.
      const file = /\.(so(\.\d+)*|node)$/.test(name) ? "ENOENT" : this.files.open(below);
      if (typeof file === "string" || orElse(() => file.isElf, true)) continue;
      if (!isUnread(formatOf(file.source))) await this.deferringFailure(below, this.open(below, below.path, settings));
    }
  }

  close(): void {
    this.spool.close();
  }

  private deferringFailure<T>({ tree, path }: Location, opening: Promise<T>): Promise<T | undefined> {
    return opening.catch((error: unknown) => {
      const status = tree.status(path);
      if (!(error instanceof InspectError) || typeof status === "string") throw error;
      this.mounts.set(status.id, error);
      this.views.clear();
      return undefined;
    });
  }

  private async open(place: Location, name: string, settings: OpenSettings): Promise<Archive | null> {
    const status = place.tree.status(place.path);
    if (typeof status === "string") return null;
    const archive = this.byFile.get(status.id) ?? (await this.unpack(place, name, settings));
    const top = archive?.tree.status("/");
    if (!archive || typeof top !== "object") return null;
    if (!this.byFile.has(status.id)) this.mounts.set(status.id, archive.tree);
    this.byFile.set(status.id, archive);
    this.byTop.set(top.id, archive);
    this.views.clear();
    return archive;
  }

  private async unpack(place: Location, name: string, given: OpenSettings): Promise<Archive | null> {
    const settings = { ...given, spool: this.spool, newDevice: () => `archive${this.devices++}` };
    const status = place.tree.status(place.path);
    if (typeof status === "string" || status.kind === "special") return null;
    if (status.kind === "folder") {
      if (!mayHoldImage(place)) return null;
      return (await import("./archives/unpack")).unpackFolder(name, new RootedTree(place, ""), settings);
    }
    const source = status.open(name);
    if (typeof source === "string") return null;
    const format = formatOf(source);
    // An AppImage is also a program, which most commands can answer for as it is.
    if (format === "appimage" && !given.wantsContents) return null;
    const archive = format && (await (await import("./archives/unpack")).unpackFile(source, settings));
    if (archive || !isNamedLikePackage(name) || this.files.require(place).isElf) return archive;
    throw new InspectError("not-elf", `${describeNonElf(source)}, and is no archive, despite its name`, name);
  }
}

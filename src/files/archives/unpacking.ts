// The unpacking of one archive, with all that it contains: the limits that it must keep to, and the tree that it fills.

import { InspectError } from "../../base/errors";
import { LIMITS } from "../../base/limits";
import type { ByteSource } from "../../elf/pieces";
import { PATH_MAX } from "../file-tree";
import { type Contents, MemoryTree } from "../memory-tree";
import type { Spool } from "./spool";

const CHUNK_BYTES = 1024 * 1024;

/** An entry of a tar or zip file. */
export type Member = { readonly path: string; readonly mode: number } & (
  | { readonly kind: "file" | "special"; readonly contents: Contents }
  | { readonly kind: "link" | "hard-link"; readonly target: string }
  | { readonly kind: "folder" }
);

export interface UnpackSettings {
  readonly spool: Spool;
  readonly newDevice: () => string;
  /** Hears how many bytes of an archive have been read, and of how many. */
  readonly progress?: (name: string, done: number, total: number) => void;
}

export class Unpacking {
  private entries = 0;
  private nameBytes = 0;
  private packed = 0;
  private unpacked = 0;
  private shownFrom = 0;

  constructor(
    readonly name: string,
    /** How many bytes there are to read, for the progress display. */
    private total: number,
    readonly settings: UnpackSettings,
  ) {}

  damaged(problem: string): InspectError {
    return new InspectError("damaged", `is cut short or corrupt: ${problem}`, this.name);
  }

  unsupported(reason: string): InspectError {
    return new InspectError("unsupported", reason, this.name);
  }

  limit(amount: number, most: number, unit: string): void {
    if (amount > most) throw new InspectError("limit", `is past the limit of ${most} ${unit}`, this.name);
  }

  /** Starts the progress display again, for this many bytes more. */
  expect(bytes: number): void {
    [this.shownFrom, this.total] = [this.packed, bytes];
  }

  /** Reads a source from start to end. `counts` is false for bytes that have been read before. */
  *chunksOf(source: ByteSource, counts = true): Generator<Buffer> {
    for (let at = 0; at < source.size; at += CHUNK_BYTES) {
      const length = Math.min(CHUNK_BYTES, source.size - at);
      yield counts ? this.read(source, at, length) : source.read(at, length);
    }
  }

  read(source: ByteSource, offset: number, length: number): Buffer {
    this.packed += length;
    this.settings.progress?.(this.name, Math.min(this.packed - this.shownFrom, this.total), this.total);
    return source.read(offset, length);
  }

  /** Real software shrinks to about a quarter. A bomb gives itself away long before it has filled the disk. */
  countUnpacked(bytes: number, packed = this.packed): void {
    this.unpacked += bytes;
    this.limit(this.unpacked, LIMITS.unpackedBytes, "unpacked bytes");
    if (this.unpacked > LIMITS.freelyUnpackedBytes)
      this.limit(this.unpacked / packed, LIMITS.compressionRatio, "unpacked bytes for each packed one");
  }

  countEntries(count: number): void {
    this.entries += count;
    this.limit(this.entries, LIMITS.archiveEntries, "entries");
  }

  newTree(): MemoryTree {
    // A folder takes about twice the memory of a file, and one name can imply two thousand of them.
    return new MemoryTree(this.settings.newDevice(), () => this.countEntries(2));
  }

  /** Unpacks one member. A name that starts with `/` is taken from the archive's top, as tar does. */
  place(tree: MemoryTree, member: Member): void {
    const { path, mode } = member;
    const target = "target" in member ? member.target : "";
    this.limit(Math.max(path.length, target.length), PATH_MAX, "bytes in a name");
    this.nameBytes += path.length + target.length;
    this.limit(this.nameBytes, LIMITS.archiveNameBytes, "bytes of names");
    if (path.includes("..") && path.split("/").includes(".."))
      throw new InspectError("damaged", `its entry ${path} has .. in its name, and may lead outside it`, this.name);
    if (member.kind === "folder") tree.addFolder(path, mode);
    else if ("contents" in member) tree.addFile(path, mode, member.contents, member.kind);
    else if (member.kind === "link") tree.add(path, { kind: "link", target });
    else {
      const original = tree.peek(target);
      if (!original || original.kind === "folder")
        throw this.damaged(`${path} is a hard link to ${target}, which is no file in it`);
      tree.add(path, original);
    }
  }
}

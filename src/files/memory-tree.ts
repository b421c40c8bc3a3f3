// A tree that is put together entry by entry, such as an archive's. It must be complete before it is read.

import type { ByteSource } from "../elf/bytes";
import type { Errno } from "./errno";
import { type Entry, type FileStatus, type Listed, VirtualTree } from "./file-tree";

class Folder implements FileStatus {
  readonly kind = "folder";
  readonly size = 0;
  mode = 0o755;
  readonly children = new Map<string, Entry>();

  constructor(readonly id: string) {}

  open(): Errno {
    return "EISDIR";
  }
}

export function bytesSource(name: string, bytes: Buffer): ByteSource {
  return { name, size: bytes.length, read: (offset, length) => Buffer.from(bytes.subarray(offset, offset + length)) };
}

export class MemoryTree extends VirtualTree {
  readonly cwd = "/";
  readonly remark = "";
  private readonly root: Folder;
  private ids = 0;

  /** `id` sets its files apart from those of every other tree. */
  constructor(private readonly id: string) {
    super();
    this.root = new Folder(this.newId());
  }

  addFile(path: string, { size, mode, open }: Pick<FileStatus, "size" | "mode" | "open">): void {
    this.add(path, { kind: "file", id: this.newId(), size, mode, open });
  }

  /** The folders above it are made as needed. */
  add(path: string, entry: Entry): void {
    const names = path.split("/").filter(Boolean);
    const last = names.pop() ?? "";
    let folder = this.root;
    for (const name of names) {
      const child = folder.children.get(name);
      const next = child instanceof Folder ? child : new Folder(this.newId());
      folder.children.set(name, next);
      folder = next;
    }
    folder.children.set(last, entry);
  }

  protected entryAt(real: string): Entry | Errno {
    let entry: Entry | undefined = this.root;
    for (const name of real.split("/").slice(1)) entry = entry instanceof Folder ? entry.children.get(name) : undefined;
    return entry ?? "ENOENT";
  }

  protected listAt(real: string): Listed[] | Errno {
    const folder = this.entryAt(real);
    if (!(folder instanceof Folder)) return "ENOTDIR";
    return Array.from(folder.children, ([name, { kind }]) => ({ name, isLink: kind === "link" }));
  }

  private newId(): string {
    return `${this.id}/${this.ids++}`;
  }
}

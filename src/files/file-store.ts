import { InspectError } from "../base/errors";
import { ElfFile } from "../elf/file";
import { type Header, hasElfMagic, readStart } from "../elf/header";
import { type Errno, errnoText } from "./errno";
import { FileSource } from "./file-source";
import type { FileStatus, FileTree, Location } from "./file-tree";
import { describeNonElf } from "./non-elf";

const MOST_KEPT_BYTES = 96 * 1024 * 1024;
/** What a parsed file's own objects take, beside the bytes read for it. */
const BYTES_PER_FILE = 8 * 1024;

/** A regular file, shared by every path and process that reaches it. */
export class StoredFile {
  #start: Buffer | undefined;
  #elf: ElfFile | undefined;
  lastUsed = 0;

  constructor(readonly source: FileSource) {}

  get status(): FileStatus {
    return this.source.status;
  }

  /** The first bytes, as far as the longest ELF header. */
  get start(): Buffer {
    this.#start ??= readStart(this.source);
    return this.#start;
  }

  get isElf(): boolean {
    return hasElfMagic(this.start);
  }

  get elf(): ElfFile {
    if (!this.#elf && !this.isElf) throw new InspectError("not-elf", describeNonElf(this.source), this.source.name);
    this.#elf ??= new ElfFile(this.source);
    return this.#elf;
  }

  get header(): Header {
    return this.elf.header;
  }

  requireAtMost(bytes: number): void {
    const { size, name } = this.source;
    if (size > bytes) throw new InspectError("limit", `its size is past the limit of ${bytes} bytes`, name);
  }

  readAll(mostBytes: number): Buffer {
    this.requireAtMost(mostBytes);
    return this.source.read(0, this.source.size);
  }
}

/** Why a path gave no file: an error number, or what is there instead. */
export type OpenFailure = Errno | "folder" | "special";

export function openError(failure: OpenFailure, path: string, tree?: FileTree): InspectError {
  if (failure === "folder") return new InspectError("not-a-file", "is a folder, not a file", path);
  if (failure === "special") return new InspectError("not-a-file", "is a FIFO, socket or device, not a file", path);
  if (failure === "ENOENT") return new InspectError("no-such-file", `no such file${tree?.remark ?? ""}`, path);
  return new InspectError("unreadable", `cannot be read: ${errnoText(failure)}`, path);
}

export class FileStore {
  private readonly files = new Map<string, StoredFile>();
  private clock = 0;
  private filesOpened = 0;
  private weighedAt = 0;

  open({ tree, path }: Location): StoredFile | OpenFailure {
    const status = tree.status(path);
    if (typeof status === "string") return status;
    if (status.kind !== "file") return status.kind;
    let file = this.files.get(status.id);
    if (!file) {
      file = new StoredFile(new FileSource(path, status));
      const opened = file.source.open();
      if (typeof opened === "string") return opened;
      this.files.set(status.id, file);
      this.filesOpened++;
    }
    file.lastUsed = ++this.clock;
    return file;
  }

  require(location: Location): StoredFile {
    const file = this.open(location);
    if (typeof file === "string") throw openError(file, location.path, location.tree);
    return file;
  }

  /** Forgets the files unused for longest, so that a run over any number of them fits in bounded memory. */
  trim(): void {
    // Weighing visits every file, so it waits until a fair amount has been read.
    const growth = FileSource.allBytesRead + this.filesOpened * BYTES_PER_FILE;
    if (growth - this.weighedAt < MOST_KEPT_BYTES / 8) return;
    this.weighedAt = growth;
    const weight = (file: StoredFile): number => file.source.bytesRead + BYTES_PER_FILE;
    let total = 0;
    for (const file of this.files.values()) total += weight(file);
    if (total <= MOST_KEPT_BYTES) return;
    for (const file of [...this.files.values()].sort((a, b) => a.lastUsed - b.lastUsed)) {
      if (total <= MOST_KEPT_BYTES * 0.75) break;
      total -= weight(file);
      this.files.delete(file.status.id);
    }
  }
}

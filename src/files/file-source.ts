import { closeSync, constants, openSync, readSync } from "node:fs";
import { InspectError } from "../base/errors";
import { hex, nativePath } from "../base/names";
import type { ByteSource } from "../elf/bytes";
import { type Errno, errnoText, orErrno } from "./errno";
import type { FileStatus } from "./file-tree";

const MOST_OPEN_FILES = 16;
const BLOCK_BYTES = 4096;
const SMALL_READ = 1024;

/** An open file, with the block last read: headers and version records are many small reads close together. */
interface Handle {
  readonly descriptor: number;
  readonly block: Buffer;
  blockStart: number;
  blockEnd: number;
}

/** Only a few files are open at a time, however many a run reads. The oldest is closed, and reopened on demand. */
const handles = new Map<FileSource, Handle>();

/** For the library, which must leave no descriptor open in its host between calls. */
export function closingFiles<T>(work: () => T): T {
  try {
    return work();
  } finally {
    for (const { descriptor } of handles.values()) closeSync(descriptor);
    handles.clear();
  }
}

/** For files under /proc, which state no size. */
export function readFirstBytes(hostPath: string, most: number): Buffer {
  const descriptor = openSync(hostPath, "r");
  try {
    const bytes = Buffer.allocUnsafe(most);
    return bytes.subarray(0, readSync(descriptor, bytes));
  } finally {
    closeSync(descriptor);
  }
}

function freeBlock(): Buffer {
  const [oldest] = handles.size >= MOST_OPEN_FILES ? handles : [];
  if (!oldest) return Buffer.allocUnsafeSlow(BLOCK_BYTES);
  handles.delete(oldest[0]);
  closeSync(oldest[1].descriptor);
  return oldest[1].block;
}

export class FileSource implements ByteSource {
  static allBytesRead = 0;
  readonly size: number;
  /** An upper bound on the memory that what was parsed from this file holds. */
  bytesRead = 0;

  constructor(
    readonly name: string,
    readonly status: FileStatus,
  ) {
    this.size = status.size;
  }

  open(): Handle | Errno {
    const known = handles.get(this);
    if (known) return known;
    // Without O_NONBLOCK, a file swapped for a FIFO since it was looked at would hang the run.
    const descriptor = orErrno(() =>
      openSync(nativePath(this.status.hostPath), constants.O_RDONLY | constants.O_NONBLOCK),
    );
    if (typeof descriptor === "string") return descriptor;
    const handle = { descriptor, block: freeBlock(), blockStart: 0, blockEnd: 0 };
    handles.set(this, handle);
    return handle;
  }

  read(offset: number, length: number): Buffer {
    const handle = this.open();
    if (typeof handle === "string") throw new InspectError("unreadable", errnoText(handle), this.name);
    this.bytesRead += length;
    FileSource.allBytesRead += length;
    const bytes = Buffer.allocUnsafe(length);
    if (length > SMALL_READ) this.fill(handle, bytes, offset, length);
    else if (length > 0) {
      if (offset < handle.blockStart || offset + length > handle.blockEnd) this.moveBlock(handle, offset);
      handle.block.copy(bytes, 0, offset - handle.blockStart, offset - handle.blockStart + length);
    }
    return bytes;
  }

  private moveBlock(handle: Handle, offset: number): void {
    handle.blockStart = handle.blockEnd = Math.max(0, offset - SMALL_READ);
    const length = Math.min(BLOCK_BYTES, this.size - handle.blockStart);
    this.fill(handle, handle.block, handle.blockStart, length);
    handle.blockEnd += length;
  }

  private fill({ descriptor }: Handle, into: Buffer, offset: number, length: number): void {
    for (let done = 0; done < length; ) {
      const count = orErrno(() => readSync(descriptor, into, done, length - done, offset + done));
      if (typeof count === "string" || count === 0) {
        const cause = count === 0 ? "the file is shorter than its stated size" : errnoText(count);
        throw new InspectError("unreadable", `cannot read at offset ${hex(offset + done)}: ${cause}`, this.name);
      }
      done += count;
    }
  }
}

// Positioned reads from this machine's files, through a few descriptors that are closed and reopened on demand.

import { closeSync, constants, openSync, readSync } from "node:fs";
import { attempt, InspectError } from "../base/errors";
import { hex, nativePath } from "../base/names";
import type { ByteSource } from "../elf/bytes";
import { type Errno, errnoText, orErrno } from "./errno";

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

/** The open files of one run. Only a few are open at a time, however many it reads. */
export class Descriptors {
  private readonly handles = new Map<FileSource, Handle>();
  private most = MOST_OPEN_FILES;

  handleOf(source: FileSource): Handle | Errno {
    const known = this.handles.get(source);
    if (known) return known;
    const block = this.freeBlock();
    // Without O_NONBLOCK, a file swapped for a FIFO since it was looked at would hang the run.
    const descriptor = this.withRoom(() =>
      openSync(nativePath(source.hostPath), constants.O_RDONLY | constants.O_NONBLOCK),
    );
    if (typeof descriptor === "string") return descriptor;
    const handle = { descriptor, block, blockStart: 0, blockEnd: 0 };
    this.handles.set(source, handle);
    return handle;
  }

  /** Makes a call that needs a descriptor. If there is none to be had, ours are given back, and fewer are kept. */
  withRoom<T>(call: () => T): T | Errno {
    const result = attempt(() => orErrno(call));
    if (!(result instanceof InspectError)) return result;
    this.most = Math.max(1, this.handles.size >> 1);
    this.closeAll();
    return orErrno(call);
  }

  closeAll(): void {
    for (const { descriptor } of this.handles.values()) closeSync(descriptor);
    this.handles.clear();
  }

  private freeBlock(): Buffer {
    const [oldest] = this.handles.size >= this.most ? this.handles : [];
    if (!oldest) return Buffer.allocUnsafeSlow(BLOCK_BYTES);
    this.handles.delete(oldest[0]);
    closeSync(oldest[1].descriptor);
    return oldest[1].block;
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

/** Reads exactly `length` bytes at `offset` into the start of a buffer. `name` is for the error. */
export function readExactly(descriptor: number, into: Buffer, offset: number, length: number, name: string): void {
  for (let done = 0; done < length; ) {
    const count = orErrno(() => readSync(descriptor, into, done, length - done, offset + done));
    if (typeof count === "string" || count === 0) {
      const cause = count === 0 ? "the file is shorter than its stated size" : errnoText(count);
      throw new InspectError("unreadable", `cannot read at offset ${hex(offset + done)}: ${cause}`, name);
    }
    done += count;
  }
}

export class FileSource implements ByteSource {
  constructor(
    readonly name: string,
    readonly size: number,
    readonly hostPath: string,
    private readonly descriptors: Descriptors,
  ) {}

  read(offset: number, length: number): Buffer {
    const handle = this.descriptors.handleOf(this);
    if (typeof handle === "string") throw new InspectError("unreadable", errnoText(handle), this.name);
    const bytes = Buffer.allocUnsafe(length);
    if (length > SMALL_READ) readExactly(handle.descriptor, bytes, offset, length, this.name);
    else if (length > 0) {
      if (offset < handle.blockStart || offset + length > handle.blockEnd) this.moveBlock(handle, offset);
      handle.block.copy(bytes, 0, offset - handle.blockStart, offset - handle.blockStart + length);
    }
    return bytes;
  }

  private moveBlock(handle: Handle, offset: number): void {
    handle.blockStart = handle.blockEnd = Math.max(0, offset - SMALL_READ);
    const length = Math.min(BLOCK_BYTES, this.size - handle.blockStart);
    readExactly(handle.descriptor, handle.block, handle.blockStart, length, this.name);
    handle.blockEnd += length;
  }
}

// Positioned reads from this machine's files, through a few descriptors that are closed and reopened on demand.

import { closeSync, constants, openSync, readSync } from "node:fs";
import { attempt, InspectError } from "../base/errors";
import { hex, nativePath } from "../base/names";
import type { ByteSource } from "../elf/bytes";
import { type Errno, errnoOf, errnoText, orErrno } from "./errno";

const MOST_OPEN_FILES = 16;

/** The open files of one run. Only a few are open at a time, however many it reads. */
export class Descriptors {
  private readonly open = new Map<FileSource, number>();
  private most = MOST_OPEN_FILES;

  of(source: FileSource): number | Errno {
    const known = this.open.get(source);
    if (known !== undefined) return known;
    if (this.open.size >= this.most) this.closeOldest();
    // Without O_NONBLOCK, a file swapped for a FIFO since it was looked at would hang the run.
    const descriptor = this.withRoom(() =>
      openSync(nativePath(source.hostPath), constants.O_RDONLY | constants.O_NONBLOCK),
    );
    if (typeof descriptor === "number") this.open.set(source, descriptor);
    return descriptor;
  }

  /** Makes a call that needs a descriptor. If there is none to be had, ours are given back, and fewer are kept. */
  withRoom<T>(call: () => T): T | Errno {
    const result = attempt(() => orErrno(call));
    if (!(result instanceof InspectError)) return result;
    this.most = Math.max(1, this.open.size >> 1);
    this.closeAll();
    return orErrno(call);
  }

  closeAll(): void {
    for (const descriptor of this.open.values()) closeSync(descriptor);
    this.open.clear();
  }

  private closeOldest(): void {
    const oldest = this.open.keys().next().value as FileSource;
    closeSync(this.open.get(oldest) as number);
    this.open.delete(oldest);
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
    let count: number | Errno;
    try {
      count = readSync(descriptor, into, done, length - done, offset + done);
    } catch (error) {
      count = errnoOf(error);
    }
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
    const descriptor = this.descriptors.of(this);
    if (typeof descriptor === "string") throw new InspectError("unreadable", errnoText(descriptor), this.name);
    const bytes = Buffer.allocUnsafe(length);
    readExactly(descriptor, bytes, offset, length, this.name);
    return bytes;
  }
}

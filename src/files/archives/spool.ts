// Keeps decompressed bytes where they can be read at any position. The first few megabytes stay in
// memory. The rest go to a temporary file that is deleted as soon as it is open, so that nothing is
// left on disk however the run ends.

import { closeSync, openSync, unlinkSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { InspectError } from "../../base/errors";
import type { ByteSource } from "../../elf/pieces";
import { errnoText, orErrno } from "../errno";
import { readExactly } from "../file-source";
import { bytesSource, type Contents, wholeOf } from "../memory-tree";

const MOST_IN_MEMORY = 48 * 1024 * 1024;

export type Chunks = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

export class Spool {
  private room = MOST_IN_MEMORY;
  private descriptor: number | undefined;
  private end = 0;
  private readonly file: ByteSource = {
    name: "the temporary file",
    size: Number.MAX_SAFE_INTEGER,
    read: (offset, length) => {
      const bytes = Buffer.allocUnsafe(length);
      readExactly(this.descriptor ?? -1, bytes, offset, this.file.name);
      return bytes;
    },
  };

  /** One call must end before the next begins. `name` is the archive's, for errors. */
  async keep(name: string, chunks: Chunks): Promise<Contents> {
    const offset = this.end;
    const held: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of chunks) {
      held.push(chunk);
      size += chunk.length;
      if (size > this.room) for (const each of held.splice(0)) this.append(name, each);
    }
    if (size > this.room) return { source: this.file, offset, size };
    this.room -= size;
    return wholeOf(bytesSource(name, Buffer.concat(held)));
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private append(name: string, bytes: Uint8Array): void {
    const failure = orErrno(() => {
      if (this.descriptor === undefined) {
        const path = `${tmpdir()}/dlsym-inspect-${crypto.randomUUID()}`;
        this.descriptor = openSync(path, "wx+", 0o600);
        unlinkSync(path);
      }
      for (let done = 0; done < bytes.length; ) done += writeSync(this.descriptor, bytes, done);
    });
    if (failure) {
      const reason = `cannot be unpacked in ${tmpdir()}: ${errnoText(failure)}; name another folder with TMPDIR`;
      throw new InspectError("exhausted", reason, name);
    }
    this.end += bytes.length;
  }
}

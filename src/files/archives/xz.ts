// xz streams, through XZ Embedded as WebAssembly. It verifies the stream's own checksum.

import { Readable } from "node:stream";
import xz from "xz-decompress";
import { InspectError } from "../../base/errors";
import type { ByteSource } from "../../elf/pieces";
import type { Unpacking } from "./unpacking";

/** The decoder's codes, which xz-decompress gives only at the end of its message. */
const [UNSUPPORTED_CHECK, MEMORY_ERROR, MEMORY_LIMIT, OPTIONS_ERROR, BUFFER_ERROR] = [2, 3, 4, 6, 8];

export async function* unxz(source: ByteSource, unpacking: Unpacking): AsyncGenerator<Uint8Array> {
  const input = Readable.toWeb(Readable.from(unpacking.chunksOf(source), { highWaterMark: 2 }));
  const reader = new xz.XzReadableStream(input as ReadableStream<Uint8Array>).getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } catch (error) {
    const code = Number(/error code (\d+)$/.exec(String(error))?.[1]);
    if (error instanceof RangeError || code === MEMORY_ERROR)
      throw new InspectError("exhausted", "the xz decoder cannot get its memory; raise ulimit -v", unpacking.name);
    if ([UNSUPPORTED_CHECK, MEMORY_LIMIT, OPTIONS_ERROR].includes(code))
      throw unpacking.unsupported("uses a filter, checksum or dictionary size of xz that is not read; unpack it first");
    if (Number.isNaN(code)) throw error;
    throw new Error(code === BUFFER_ERROR ? "unexpected end of file" : "the data or its checksum is wrong");
  } finally {
    // The decoder throws if it is cancelled after its last chunk, when it has nothing left to give back.
    await reader.cancel().catch(() => {});
  }
}

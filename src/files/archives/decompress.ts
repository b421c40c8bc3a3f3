// gzip, xz and zstd streams, each with its own checksum verified.

import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { InspectError } from "../../base/errors";
import type { ByteSource } from "../../elf/pieces";
import { type Compression, type Format, formatOf, formatOfStart } from "../archive";
import { sliceOf } from "../memory-tree";
import type { Chunks } from "./spool";
import type { Unpacking } from "./unpacking";

export function gunzip(chunks: Iterable<Uint8Array>): Chunks {
  // An error on either side ends the iteration of the result, so the callback has nothing to do.
  return pipeline(Readable.from(chunks, { highWaterMark: 2 }), createGunzip({ chunkSize: 512 * 1024 }), () => {});
}

const DECOMPRESSORS: Record<Compression, (source: ByteSource, unpacking: Unpacking) => Chunks | Promise<Chunks>> = {
  gzip: (source, unpacking) => gunzip(unpacking.chunksOf(source)),
  xz: async (source, unpacking) => (await import("./xz")).unxz(source, unpacking),
  zstd: async (source, unpacking) => (await import("./zstd")).unzstd(source, unpacking),
};

export function isCompression(format: Format | null): format is Compression {
  return format !== null && format in DECOMPRESSORS;
}

/** Turns a decoder's own error into one that names the archive. `part` says what was being decoded. */
export function asDamage(error: unknown, part: string, unpacking: Unpacking): InspectError {
  return error instanceof InspectError ? error : unpacking.damaged(`${part}: ${(error as Error).message}`);
}

async function* decompress(source: ByteSource, format: Compression, unpacking: Unpacking): AsyncGenerator<Uint8Array> {
  const chunks = await DECOMPRESSORS[format](source, unpacking);
  try {
    for await (const chunk of chunks) {
      unpacking.countUnpacked(chunk.length);
      yield chunk;
    }
  } catch (error) {
    throw asDamage(error, source.name === unpacking.name ? `${format} data` : source.name, unpacking);
  }
}

/** The source itself, unless it is compressed. */
export async function decompressed(source: ByteSource, unpacking: Unpacking): Promise<ByteSource> {
  const format = formatOf(source);
  if (!isCompression(format)) return source;
  const kept = await unpacking.settings.spool.keep(unpacking.name, decompress(source, format, unpacking));
  return sliceOf(kept.source, source.name, kept.offset, kept.size);
}

/** The format of what a compressed file holds. Little more than its start is decompressed. */
export async function innerFormat(
  source: ByteSource,
  format: Compression,
  unpacking: Unpacking,
): Promise<Format | null> {
  let start = Buffer.alloc(0);
  for await (const chunk of decompress(source, format, unpacking)) {
    start = Buffer.concat([start, chunk]);
    if (start.length >= 512) break;
  }
  return formatOfStart(start);
}

// A zstd file is a row of frames, each a header, blocks and perhaps a checksum (RFC 8878). fzstd
// decodes the blocks, but takes any window size on trust and skips the checksum, so the frames are
// walked here. Feeding it one block at a time also bounds what a single step can produce.

import { Decompress } from "fzstd";
import { LIMITS } from "../../base/limits";
import type { ByteSource } from "../../elf/pieces";
import type { Unpacking } from "./unpacking";
import { Xxh64 } from "./xxh64";

const FRAME_MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a5;
const RUN_LENGTH_BLOCK = 1;
const MOST_BLOCK_BYTES = 128 * 1024;

type Take = (length: number) => Buffer;

function* frame(magic: Buffer, take: Take, unpacking: Unpacking): Generator<Uint8Array> {
  const flags = take(1).readUInt8();
  const isSingleSegment = (flags & 0x20) !== 0;
  const window = take(isSingleSegment ? 0 : 1);
  const dictionary = take([0, 1, 2, 4][flags & 3] ?? 0);
  const size = take([Number(isSingleSegment), 2, 4, 8][flags >> 6] ?? 0);
  const [descriptor = 0] = window;
  const windowBytes = isSingleSegment
    ? size.reduceRight((value, byte) => value * 256 + byte, 0)
    : 2 ** (10 + (descriptor >> 3)) * (1 + (descriptor & 7) / 8);
  unpacking.limit(windowBytes, LIMITS.zstdWindowBytes, "bytes in a zstd window");
  const hash = flags & 4 ? new Xxh64() : null;
  const decoded: Uint8Array[] = [];
  const decoder = new Decompress((block) => decoded.push(block));
  decoder.push(Buffer.concat([magic, Buffer.of(flags), window, dictionary, size]));
  let checksum: Buffer = Buffer.alloc(0);
  for (let isLast = false; !isLast; ) {
    const header = take(3);
    const word = header.readUIntLE(0, 3);
    if (word >> 3 > MOST_BLOCK_BYTES) throw new Error("a block is too large");
    const body = take(((word >> 1) & 3) === RUN_LENGTH_BLOCK ? 1 : word >> 3);
    isLast = (word & 1) === 1;
    if (isLast && hash) checksum = take(4);
    // A Buffer's `slice` does not copy, and fzstd counts on a Uint8Array's, which does.
    decoder.push(new Uint8Array(Buffer.concat([header, body, checksum])), isLast);
    for (const block of decoded.splice(0)) {
      hash?.update(block);
      yield block;
    }
  }
  if (hash && hash.lowWord() !== checksum.readUInt32LE()) throw new Error("the checksum is wrong");
}

export function* unzstd(source: ByteSource, unpacking: Unpacking): Generator<Uint8Array> {
  let at = 0;
  const pass = (length: number): number => {
    at += length;
    if (at > source.size) throw new Error("unexpected end of file");
    return at - length;
  };
  const take: Take = (length) => unpacking.read(source, pass(length), length);
  while (at < source.size) {
    const magic = take(4);
    if (magic.readUInt32LE() === FRAME_MAGIC) yield* frame(magic, take, unpacking);
    else if (magic.readUInt32LE() >>> 4 === SKIPPABLE_MAGIC) pass(take(4).readUInt32LE());
    else throw new Error("a frame has no header");
  }
}

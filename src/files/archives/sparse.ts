// A sparse file is stored as the pieces that are not holes, one after another, with a map of where each belongs.

import type { ByteSource } from "../../elf/pieces";

/** `map` holds each piece's offset and length in turn. Null if it does not fit what is stored. */
export function sparseSource(stored: ByteSource, map: readonly number[], size: number): ByteSource | null {
  if (![...map, size].every((value) => Number.isSafeInteger(value) && value >= 0)) return null;
  const pieces: { start: number; end: number; storedAt: number }[] = [];
  let storedAt = 0;
  for (let index = 0; index < map.length; index += 2) {
    const [start = 0, length = 0] = map.slice(index, index + 2);
    pieces.push({ start, end: start + length, storedAt });
    storedAt += length;
  }
  if (storedAt > stored.size) return null;
  return {
    name: stored.name,
    size,
    read(offset, length) {
      const bytes = Buffer.alloc(length);
      for (const piece of pieces) {
        const [from, to] = [Math.max(piece.start, offset), Math.min(piece.end, offset + length)];
        if (from < to) stored.read(piece.storedAt + from - piece.start, to - from).copy(bytes, from - offset);
      }
      return bytes;
    },
  };
}

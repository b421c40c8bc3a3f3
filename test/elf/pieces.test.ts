// Reads that share pieces of a file, against reading each value by itself from the whole of it.

import { expect, test } from "vitest";
import { decodeName } from "../../src/base/names";
import { Extent } from "../../src/elf/bytes";
import { Piece, Pieces } from "../../src/elf/pieces";
import { Records } from "../../src/elf/records";
import { Segments } from "../../src/elf/segments";
import { StringTable } from "../../src/elf/strings";
import { Random } from "../harness/random";

const ENCODINGS = [true, false].flatMap((is64) => [true, false].map((littleEndian) => ({ is64, littleEndian })));

/** It fills a spare buffer when it is given one, as a file on disk does. */
function piecesOf(bytes: Buffer, random: Random) {
  const source = {
    name: "x",
    size: bytes.length,
    reads: 0,
    read(offset: number, length: number, spare = Buffer.alloc(length)) {
      expect(bytes.copy(spare, 0, offset, offset + length)).toBe(spare.length);
      source.reads++;
      return spare;
    },
  };
  return { source, pieces: new Pieces(source, new Piece(0, source.read(0, random.below(64)))) };
}

const randomBytes = (random: Random, count: number) =>
  Buffer.from(Array.from({ length: count }, () => random.below(256)));

test.for(ENCODINGS)("records are found at any offset and in any order: %o", (encoding) => {
  const random = new Random(1);
  const bytes = randomBytes(random, 20_000);
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  for (let round = 0; round < 40; round++) {
    const { pieces, source } = piecesOf(bytes, random);
    if (random.chance(0.3)) pieces.readUpTo(random.below(bytes.length));
    const [offset, room] = [random.below(4000), 1000 + random.below(15_000)];
    const records = new Records(new Extent(pieces, encoding, "list", offset, room));
    for (let step = 0, at = 0; step < 100; step++) {
      at = (at + random.pick([8, 8, 8, 16, 16, 1, 2, random.below(room)])) % (room - 7);
      const place = records.locate(at, 8);
      const second = records.words[place + 1];
      expect([
        records.words[place],
        (second >>> records.firstHalf) & 0xffff,
        (second >>> records.secondHalf) & 0xffff,
      ]).toEqual([
        view.getUint32(offset + at, encoding.littleEndian),
        view.getUint16(offset + at + 4, encoding.littleEndian),
        view.getUint16(offset + at + 6, encoding.littleEndian),
      ]);
    }
    expect(source.reads).toBeLessThan(50);
    expect(() => records.locate(room - 7, 8)).toThrow("runs past the end");
  }
});

test.for(ENCODINGS)("a table that is read in parts is the whole table: %o", (encoding) => {
  const random = new Random(2);
  const bytes = randomBytes(random, 4000);
  const original = Buffer.from(bytes);
  for (let round = 0; round < 40; round++) {
    const { pieces } = piecesOf(bytes, random);
    if (random.chance(0.5)) pieces.readUpTo(random.below(bytes.length));
    const [offset, from, count] = [random.below(100), 4 * random.below(100), random.below(800)];
    const extent = new Extent(pieces, encoding, "table", offset);
    const expected = Array.from({ length: count }, (_, index) =>
      original[encoding.littleEndian ? "readUInt32LE" : "readUInt32BE"](offset + from + 4 * index),
    );
    // The second reading shows that the first has left the shared pieces as they were.
    for (const partLength of [4 + 4 * random.below(300), 4000]) {
      const words: number[] = [];
      extent.forEachPart(from, from + 4 * count, partLength, (part) => words.push(...part.words32()));
      expect(words).toEqual(expected);
    }
  }
});

test("names cut from a decoded window are those decoded one by one", () => {
  const random = new Random(3);
  for (let round = 0; round < 60; round++) {
    const odd = random.pick([[], [[0xc3, 0xa9]], [[0xff]], [[0xef, 0xbf, 0xbd], [0xc3]]]);
    const letter = () => (odd.length > 0 && random.chance(0.002) ? random.pick(odd) : [97 + random.below(26)]);
    const names = random.several(1, 150, () => [
      ...random.several(0, random.pick([9, 9, 30, 30, 30, 30, 30, 1500]), letter).flat(),
      0,
    ]);
    const table = Buffer.from(names.flat());
    const { pieces } = piecesOf(Buffer.concat([randomBytes(random, 100), table, randomBytes(random, 50)]), random);
    const strings = new StringTable(new Extent(pieces, ENCODINGS[0], "string table", 100), table.length);
    if (random.chance(0.5)) strings.readOnFrom(random.below(table.length), 500);
    for (let step = 0, at = 0; step < 40; step++) {
      at = (at + random.below(random.pick([40, 40, 40, table.length]))) % table.length;
      expect(strings.at(at), `round ${round}`).toBe(decodeName(table, at, table.indexOf(0, at)));
    }
  }
});

test.for(ENCODINGS)("program headers keep every half of every field: %o", (encoding) => {
  const random = new Random(4);
  const { is64, littleEndian } = encoding;
  const [size, word] = is64 ? [56, 8] : [32, 4];
  const value = () => random.pick([0, random.below(2 ** 20), 2 ** 31, is64 && random.chance(0.2) ? 2 ** 40 + 5 : 7]);
  const loads = random.several(40, 40, () => ({
    flags: random.below(8),
    offset: value(),
    address: value(),
    fileSize: value(),
    memorySize: value(),
    alignment: value(),
  }));
  const view = new DataView(new ArrayBuffer(64 + size * loads.length));
  for (const [index, { flags, offset, address, fileSize, memorySize, alignment }] of loads.entries()) {
    const at = 64 + size * index;
    view.setUint32(at, 1, littleEndian);
    view.setUint32(at + (is64 ? 4 : 24), flags, littleEndian);
    const fields = [word, 2 * word, 4 * word, 5 * word, size - word];
    for (const [field, number] of [offset, address, fileSize, memorySize, alignment].entries()) {
      if (is64) view.setBigUint64(at + fields[field], BigInt(number), littleEndian);
      else view.setUint32(at + fields[field], number, littleEndian);
    }
  }
  const header = { ...encoding, segmentsOffset: 64, segmentEntrySize: size, segmentCount: loads.length };
  expect(new Segments(piecesOf(Buffer.from(view.buffer), random).pieces, header).loads).toEqual(loads);
});

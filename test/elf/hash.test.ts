// The quick ways into a file's tables against the plain ones, on the system's own libraries.

import { expect, test } from "vitest";
import { ElfFile } from "../../src/elf/file";
import { Candidates, NameHashes } from "../../src/elf/name-hashes";
import { symbolName } from "../../src/elf/symbol-name";
import { openSubject } from "../../src/scenario/subject";
import { System } from "../../src/system/system";
import { Random } from "../harness/random";

const system = new System();
const { objects } = openSubject(system, "libm.so.6", {}).process;
const files = objects.all.filter(({ id }) => id !== null).map(({ file }) => file);
const names = files.flatMap(({ symbols }) => symbols.names());

test("a search for many names finds every one that a single lookup does, from either side", () => {
  const random = new Random(1);
  const candidates = new Candidates();
  let found = 0;
  for (let round = 0; round < 60; round++) {
    const file = random.pick(files);
    const among = random.pick([names, names, file.symbols.names()]);
    const wanted = random.several(0, random.pick([10, 3000]), () => symbolName(random.pick(among)));
    file.hash.mayHold(new NameHashes(Int32Array.from(wanted, ({ hash }) => hash)), candidates);
    const places = Array.from({ length: candidates.count }, (_, at) => candidates.pairs[2 * at]);
    const symbols = places.map((_, at) => candidates.pairs[2 * at + 1]);
    const onlyOne = (at: number) => {
      const first = file.hash.first(wanted[at]);
      return file.hash.next(wanted[at], first) === 0 ? first : 0;
    };
    expect(symbols.filter(Boolean), `round ${round}`).toEqual(places.filter((_, at) => symbols[at] !== 0).map(onlyOne));
    const isHeld = (at: number) => file.hash.bloom.admits(wanted[at].hash) && file.nextNamed(wanted[at], 0) !== 0;
    expect(places.filter(isHeld), `round ${round}`).toEqual([...wanted.keys()].filter(isHeld));
    found += places.length;
  }
  expect(found).toBeGreaterThan(1000);
});

test("symbols read through windows are those of the whole table", () => {
  const random = new Random(2);
  const whole = files.reduce((a, b) => (a.symbols.count > b.symbols.count ? a : b));
  const entryOf = (file: ElfFile, symbol: number) => {
    const { symbols } = file;
    return [symbols.name(symbol), symbols.value(symbol), symbols.type(symbol), file.versionWord(symbol)];
  };
  for (let round = 0; round < 30; round++) {
    const fresh = new ElfFile(whole.source);
    const picks = random.several(1, 20, () =>
      random.pick([whole.symbols.count - 1, random.below(whole.symbols.count)]),
    );
    expect(picks.map((symbol) => entryOf(fresh, symbol))).toEqual(picks.map((symbol) => entryOf(whole, symbol)));
  }
});

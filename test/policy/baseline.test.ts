import fc from "fast-check";
import { describe, expect } from "vitest";
import { IgnoreList, parseIgnoreEntry } from "../../src/policy/ignore";
import { test } from "../harness/fixture";
import { plugin, verdict } from "../harness/plugins";
import { lacks } from "../harness/tools";
import { runpath } from "../harness/workspace";

const store = (w, words) => w.write("known", w.inspect(`check ${words} --format ignore`).stdout);

describe.skipIf(lacks("gcc"))("a baseline hides no new fault", () => {
  test("behind more old ones than are listed", ({ w }) => {
    const old = Array.from({ length: 1500 }, (_, n) => `old${n}`).join(" ");
    plugin(w, "d/p.so", "start", old);
    store(w, "d");
    expect(verdict(w, "d --ignore-file known").status).toBe(0);
    plugin(w, "d/p.so", "start", `${old} fresh`);
    expect(verdict(w, "d --ignore-file known").errors).toEqual(["undefined-symbol d/p.so fresh"]);
  });

  test("in another file of the same name, or in another element of the run path", ({ w }) => {
    plugin(w, "d/a/p.so", "start", "gone", runpath("lib"));
    store(w, "d");
    for (const path of ["d", "./d", w.path("d")])
      expect(verdict(w, `${path} --ignore-file known --fail-on note`).status).toBe(0);
    w.copy("d/a/p.so", "d/b/p.so");
    plugin(w, "d/a/p.so", "start", "gone", runpath("lib:new"));
    expect(verdict(w, "d --ignore-file known")).toMatchObject({
      errors: ["undefined-symbol d/b/p.so gone"],
      warnings: ["unsafe-search-path d/a/p.so", "unsafe-search-path d/b/p.so"],
    });
    expect(verdict(w, "d --ignore undefined-symbol:./d/a/p.so").errors).toEqual(["undefined-symbol d/b/p.so gone"]);
    expect(verdict(w, "d --ignore undefined-symbol:p.so:gone").errors).toEqual([]);
  });

  test("beside an ignored missing library", ({ w }) => {
    plugin(w, "d/p.so", "start", "maybe puts", w.lib("gone/libgone.so"));
    w.patch("d/p.so", (bytes) => bytes.write("putz", bytes.indexOf("puts\0")));
    expect(verdict(w, "d --ignore missing-library")).toMatchObject({
      errors: ["undefined-symbol d/p.so putz"],
      notes: [expect.stringMatching(/unjudged.*maybe/)],
    });
  });

  test("and any file name survives the round trip", ({ w }) => {
    const source = plugin(w, "p.so", "start", "gone");
    for (const name of ["a #b", "new\nline", " *[x]? ", "back\\slash", "\ufeffmark", "c:d"])
      w.copy(source, `d/${name}/p.so`);
    store(w, "d");
    w.copy(source, "d/newxline/p.so");
    expect(verdict(w, "d --ignore-file known").errors).toEqual(["undefined-symbol d/newxline/p.so gone"]);
  });
});

test("an entry is one clean line, and accepts the fault that it was written for", () => {
  const text = fc.string({ unit: fc.constantFrom(..."a/.:#*?[]\\ \t\n\r\u00a0\udc80u{}"), minLength: 1 });
  const faults = fc.record({ file: text, symbol: fc.option(text), library: fc.option(text), detail: fc.option(text) });
  fc.assert(
    fc.property(faults, (fields) => {
      const fault = { rule: "rule", ...fields };
      const line = new IgnoreList().entryFor(fault);
      expect(line).not.toMatch(/[\n\r]|\s#|\s$/);
      expect(new IgnoreList([parseIgnoreEntry(line, "known", ["rule"])]).accepts(fault)).toBe(true);
    }),
    { seed: 1, numRuns: 2000 },
  );
});

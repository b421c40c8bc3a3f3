import { describe, expect } from "vitest";
import { test } from "../harness/fixture";
import { lacks } from "../harness/tools";

const build = (w, names = "one(), two()") =>
  w.lib("dist/x.so", `int ${names}; int use(void) { return ${names}; }`, "-Wl,-z,execstack");
const left = (w, words) =>
  w
    .json(`check dist --inhibit-cache ${words}`)
    .findings.map(({ rule, symbol }) => symbol ?? rule)
    .sort();

/** The file format as first released. It must keep opening. */
const STORED = "# accepted\nundefined-symbol:x.so:one  # the host has it\n\nundefined-symbol:tw?\nexecutable-stack\n";

describe.skipIf(lacks("gcc"))("ignoring findings", () => {
  test("by rule, symbol or file", ({ w }) => {
    build(w);
    expect(left(w, "--ignore undefined-symbol:o* --ignore executable-stack:dist/*")).toEqual(["two"]);
    expect(left(w, "--ignore undefined-symbol --ignore executable-stack:y.so")).toEqual(["executable-stack"]);
  });

  test("--format ignore accepts today's findings and no later one", ({ w }) => {
    build(w);
    w.write("known", w.inspect("check dist --format ignore").stdout);
    expect(w.inspect("check dist --ignore-file known --fail-on note").status).toBe(0);
    build(w, "one(), three()");
    const { findings, unusedIgnores } = w.json("check dist --ignore-file known");
    expect([findings, unusedIgnores]).toMatchObject([
      [{ symbol: "three" }],
      [{ entry: "undefined-symbol:dist/x.so:two", source: "known:5" }],
    ]);
  });

  test.for([
    ["as it is", Buffer.from(STORED)],
    ["a byte-order mark", Buffer.from(`\ufeff${STORED}`)],
    ["CRLF and stray spaces", Buffer.from(STORED.replaceAll("\n", " \t\r\n  ").replace(":tw", " : tw"))],
    ["UTF-16LE", Buffer.from(`\ufeff${STORED}`, "utf16le")],
    ["UTF-16BE", Buffer.from(`\ufeff${STORED}`, "utf16le").swap16()],
    ["UTF-16 with no mark", Buffer.from(STORED, "utf16le")],
  ])("a stored file reads the same with %s", ([, bytes], { w }) => {
    build(w);
    w.write("known", bytes);
    expect(w.json("check dist --inhibit-cache --ignore-file known")).toMatchObject({
      status: 0,
      ignored: 3,
      unusedIgnores: [],
    });
  });

  test("an unknown rule is an error with its line", ({ w }) => {
    build(w);
    w.write("known", "# first\nundefined-symbl:one\n");
    expect(w.inspect("check dist --ignore-file known")).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/known:2: unknown rule.*undefined-symbol/),
    });
  });
});

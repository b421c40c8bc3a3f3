import { truncateSync } from "node:fs";
import { describe, expect } from "vitest";
import { editDynamic, sectionOffset } from "../harness/elf-edit";
import { test } from "../harness/fixture";
import { longChain, manyFiles, manySymbols, tangle } from "../harness/large";
import { lacks } from "../harness/tools";
import { EMPTY_MAIN, LAUNCHER, runpath } from "../harness/workspace";

const PT_LOAD = 1;
const PT_NOTE = 4;
const SOURCE = "int puts(); int f(void) { return puts(0); }";

/** Runs with a 256 MB heap and few descriptors. */
function confined(w, words) {
  const script = `ulimit -n 64; exec "$0" --max-old-space-size=256 "$1" ${words} --json`;
  const { status, stdout } = w.run("sh", ["-c", script, process.execPath, LAUNCHER]);
  return { status, ...JSON.parse(stdout) };
}

const word = (section, at, value) => (w) => {
  const offset = sectionOffset(w, "x.so", section) + at;
  w.patch("x.so", (bytes) => bytes.writeUInt32LE(value, offset));
};

/** A sparse file whose first segment claims two gigabytes, so that huge tables are within bounds. */
function inflate(w) {
  w.patch("x.so", (bytes) => {
    bytes.writeUInt32LE(2 ** 31, 64 + 32);
    // The loader refuses a last segment that starts within the first, so the last header becomes an empty one past it.
    const last = 64 + 56 * (bytes.readUInt16LE(56) - 1);
    bytes.fill(0, last, last + 56).writeUInt32LE(PT_LOAD, last);
    bytes.writeUInt32LE(2 ** 31, last + 16);
  });
  truncateSync(w.path("x.so"), 2 ** 31);
}

describe.skipIf(lacks("gcc"))("malformed tables", () => {
  test.for([
    ["a huge bucket count", "gnu", word(".gnu.hash", 0, 0x7fffffff), /damaged GNU hash table at offset 0x\w+: needs/],
    ["a Bloom filter of three words", "gnu", word(".gnu.hash", 8, 3), /GNU hash table at offset.*not a power of two/],
    ["a huge symbol count", "sysv", word(".hash", 4, 0x7fffffff), /damaged hash table at offset/],
    ["a version list that runs away", "gnu", word(".gnu.version_r", 12, 0xfffffff0), /damaged version needs at offset/],
    ["a version index past the last", "gnu", word(".gnu.version", 4, 0x00150015), /version table at offset.*index 21/],
    ["a relocation of no symbol", "gnu", word(".rela.plt", 12, 999), /symbol table at offset.*symbol 999/],
    [
      "a string table past the end",
      "gnu",
      (w) => editDynamic(w, "x.so", 10, (bytes, at) => bytes.writeUInt32LE(2 ** 30, at + 8)),
      /damaged string table/,
    ],
  ])("%s is refused with its place", ([, style, damage, message], { w }) => {
    w.lib("x.so", SOURCE, `-Wl,--hash-style=${style}`);
    damage(w);
    expect(confined(w, "bindings ./x.so")).toMatchObject({
      status: 2,
      error: { code: "damaged", message: expect.stringMatching(message) },
    });
  });

  test("a looping hash chain ends", ({ w }) => {
    w.lib("x.so", SOURCE, "-Wl,--hash-style=sysv");
    const at = sectionOffset(w, "x.so", ".hash");
    w.patch("x.so", (bytes) => {
      for (let index = 0; index < bytes.readUInt32LE(at) + bytes.readUInt32LE(at + 4); index++)
        bytes.writeUInt32LE(1, at + 8 + 4 * index);
    });
    expect(confined(w, "./x.so absent").error.message).toContain("chains loop");
  });
});

describe.skipIf(lacks("gcc"))("past a limit, the answer is a refusal", () => {
  test("a table of a gigabyte", ({ w }) => {
    w.lib("x.so", SOURCE);
    word(".gnu.hash", 0, 2 ** 28)(w);
    inflate(w);
    expect(confined(w, "./x.so f").error).toMatchObject({
      code: "limit",
      message: expect.stringMatching(/x.so: GNU hash table at offset/),
    });
  });

  test.skipIf(lacks("patchelf"))("run paths and needs that multiply", ({ w }) => {
    const folders = Array.from({ length: 2000 }, (_, index) => `/no${index}`).join(":");
    w.lib("x.so", "", runpath(folders));
    w.tool("patchelf", [
      ...Array.from({ length: 300 }, (_, index) => ["--add-needed", `libgone${index}.so`]).flat(),
      "x.so",
    ]);
    expect(confined(w, "deps ./x.so").error).toMatchObject({
      code: "limit",
      message: expect.stringContaining("paths"),
    });
  });

  test("a huge cache, and an endless list of symbols", ({ w }) => {
    truncateSync(w.write("cache", "glibc-ld.so.cache1.1"), 2 ** 30);
    expect([
      confined(w, "cache --cache cache").error.code,
      confined(w, "libm.so.6 --symbols-from /dev/zero").error.code,
    ]).toEqual(["limit", "limit"]);
  });
});

describe.skipIf(lacks("gcc"))("large inputs fit a small heap and few descriptors", () => {
  test("a chain of 2,000 libraries loads in the real order", ({ w }) => {
    w.program("main", EMPTY_MAIN, `${longChain(w, 2000)} ${runpath("$ORIGIN/chain2000")}`);
    const real = w.run("./main", [], { env: { LD_TRACE_LOADED_OBJECTS: "1" } }).stdout.match(/lib\d{6}.so(?= =>)/g);
    const { objects } = confined(w, "deps ./main").files[0];
    expect(objects.map(({ name }) => name).filter((name) => /^lib\d/.test(name))).toEqual(real);
    expect(real).toHaveLength(2000);
    expect(confined(w, "check ./main").status).toBe(0);
  });

  test("diamonds and cycles print each library once", ({ w }) => {
    expect(w.inspect(["deps", tangle(w, 500)]).stdout.match(/\[RUNPATH/g)).toHaveLength(499);
  });

  test("60,000 note segments that each hold 256 ABI tags", ({ w }) => {
    const file = w.read(w.lib("x.so", SOURCE));
    const [table, count, more] = [file.readUInt32LE(32), file.readUInt16LE(56), 60_000];
    const notesAt = 8 * Math.ceil(file.length / 8);
    const note = Buffer.from("\x04\0\0\0\0\0\0\0\x01\0\0\0GNU\0", "latin1");
    const header = Buffer.alloc(56);
    for (const [at, value] of Object.entries({ 0: PT_NOTE, 8: notesAt, 32: 4096, 48: 4 }))
      header.writeUInt32LE(value, Number(at));
    file.writeUInt32LE(notesAt + 4096, 32);
    file.writeUInt16LE(count + more, 56);
    const added = [Buffer.alloc(4096, note), file.subarray(table, table + 56 * count), Buffer.alloc(56 * more, header)];
    w.write("x.so", Buffer.concat([file, Buffer.alloc(notesAt - file.length), ...added]));
    expect(confined(w, "check ./x.so --target rhel-8").summary.checked).toBe(1);
  });

  test("2,000 files", ({ w }) => {
    expect(confined(w, `check ${manyFiles(w, 2000)}`).summary.checked).toBe(2000);
  });

  test("100,000 symbols", ({ w }) => {
    expect(confined(w, `bindings ${manySymbols(w, 100_000)} 's[0-9]*'`).bindings).toHaveLength(100_000);
  });
});

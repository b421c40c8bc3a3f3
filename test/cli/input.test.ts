import { describe, expect } from "vitest";
import { test } from "../harness/fixture";
import { lacks } from "../harness/tools";
import { EMPTY_MAIN } from "../harness/workspace";

describe.skipIf(lacks("gcc"))("bad input gets one line that names the file and the cause", () => {
  test.for([
    ["no such file", () => {}],
    ["is not an ELF file", (w) => w.write("x", "text\n".repeat(40))],
    ["is empty", (w) => w.write("x", "")],
    ["is a script for /bin/sh", (w) => w.write("x", "#!/bin/sh\n")],
    ["is a linker script", (w) => w.write("x", "INPUT(libx.so.1)\n")],
    ["is a FIFO", (w) => w.tool("mkfifo", ["x"])],
    ["is an object file", (w) => w.program("x", EMPTY_MAIN, "-c")],
    ["damaged ELF header", (w) => w.write("x", w.read(w.lib("x")).subarray(0, 30))],
    ["truncated", (w) => w.write("x", w.read(w.lib("x")).subarray(0, 5000))],
    ["Too many levels of symbolic links", (w) => w.link("x", "x")],
  ])("%s", ([cause, make], { w }) => {
    make(w);
    for (const words of [
      "./x f",
      "deps ./x",
      "bindings ./x",
      "check ./x",
      "symbols ./x",
      "preload ./x /bin/sh",
      "libm.so.6 cos --program ./x",
    ]) {
      expect(w.inspect(words), words).toMatchObject({
        status: 2,
        stdout: "",
        stderr: expect.stringMatching(new RegExp(`^dlsym-inspect: ./x: .*${cause}.*\n$`)),
      });
    }
  });

  test("a folder", ({ w }) => {
    expect(w.json("./ f")).toMatchObject({
      status: 2,
      schemaVersion: 1,
      error: { code: "not-a-file", message: "./: is a folder, not a file" },
    });
  });

  test("deps goes on past a bad file", ({ w }) => {
    expect(w.json("deps ./gone libm.so.6")).toMatchObject({
      status: 2,
      files: [{ path: expect.stringContaining("libm.so.6") }],
      error: { code: "no-such-file" },
    });
  });
});

describe.skipIf(lacks("gcc"))("arguments", () => {
  test.for([
    "lookup libm.so.6",
    "libm.so.6 cos@",
    "libm.so.6 cos --nonsense",
    "libm.so.6 cos --mode eager",
    "libm.so.6 cos --dlopen libz.so.1,globl",
    "libm.so.6 cos --dlclose never.so",
    "libm.so.6 cos --next --default",
    "libm.so.6 cos --hwcaps x86-64-v9",
    "libm.so.6 cos --format dot",
    "libm.so.6 cos --program /lib/x86_64-linux-gnu/libm.so.6",
    "deps",
    "diff libm.so.6",
    "addr libm.so.6 banana",
    "check /bin/sh --max-version 2.17",
    "check /bin/sh --max-version glibc_2.17",
    "check /bin/sh --fail-on never",
    "preload ./wrap.so",
  ])("'%s' is a wrong call", (words, { w }) => {
    expect(w.json(words)).toMatchObject({
      status: 2,
      error: { code: "usage" },
      stderr: expect.stringMatching(/^dlsym-inspect: .*\n$/),
    });
  });

  test("options may come before the command, and a file may be named like one", ({ w }) => {
    w.lib("check", "int deps;");
    expect(w.json("--library-path check --ignore-env deps libm.so.6").files).toHaveLength(1);
    expect(w.json("./check deps").results[0].definition.path).toBe("./check");
    expect(w.json("lookup libm.so.6 cos").status).toBe(0);
  });

  test("a mistyped command is pointed out", ({ w }) => {
    expect(w.inspect("dep /bin/sh").stderr).toContain('spelt "deps"');
    expect(w.inspect("deps nothing.so").stderr).toBe("");
  });

  test("a bare name may be a program on PATH", ({ w }) => {
    w.program("bin/tool");
    expect(w.json("tool puts", { env: { PATH: w.path("bin") } })).toMatchObject({
      status: 0,
      object: { path: w.path("bin/tool"), foundBy: "PATH" },
    });
  });

  test("--symbols-from reads files and standard input, and --quiet prints nothing", ({ w }) => {
    w.write("list", "\ufeff# trigonometry\r\ncos\r\n\r\n  sin@GLIBC_2.2.5 \r\n");
    const { results } = w.json("libm.so.6 tan --symbols-from list --symbols-from -", { input: "exp\n" });
    expect(results.map(({ symbol, definition }) => definition && symbol)).toEqual(["tan", "cos", "sin", "exp"]);
    expect(["cos", "nothing"].map((symbol) => w.inspect(`libm.so.6 ${symbol} --quiet`))).toMatchObject([
      { status: 0, stdout: "" },
      { status: 1, stdout: "" },
    ]);
  });
});

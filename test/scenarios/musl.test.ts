import { describe, expect } from "vitest";
import { buildHost, calls, GLOBAL, LAZY, NOW } from "../harness/agree";
import { test as baseTest } from "../harness/fixture";
import { CALLER_SOURCE } from "../harness/host";
import { lacks } from "../harness/tools";
import { runpath } from "../harness/workspace";

const test = baseTest.extend({
  w: async ({ w }, use) => {
    w.compiler = "musl-gcc";
    await use(w);
  },
});
const MUSL = "/lib/ld-musl-x86_64.so.1";
const DEFINES = "int g_f(void) { return 1; }";
const USES = "int g_f(void); int use(void) { return g_f(); }";

describe.skipIf(lacks("gcc", "musl-gcc"))("musl", () => {
  test("puts LD_LIBRARY_PATH first, and inherits RUNPATH", ({ w }) => {
    w.lib("env/libx.so");
    buildHost(w, `${w.lib("lib/libuser.so", "", w.lib("lib/libx.so"))} ${runpath("$ORIGIN/lib")}`);
    expect(calls(w, ["list"])[0]).toContain("lib/libx.so");
    expect(calls(w, ["list"], { env: { LD_LIBRARY_PATH: "a;b::env" } })[0]).toContain("env/libx.so");
  });

  test("voids a run path that has any other token", ({ w }) => {
    buildHost(w, `${w.lib("lib/libx.so")} ${runpath("$ORIGIN/lib:$LIB")}`);
    expect(calls(w, ["list"])).toEqual([
      "died: Error loading shared library libx.so: No such file or directory (needed by ./host)",
    ]);
  });

  test("ignores SONAME, is its own libm, and stops at the first file that opens", ({ w }) => {
    w.lib("named.so", "", "-Wl,-soname,libsoname.so");
    w.write("bad/libx.so", "text\n".repeat(30));
    w.lib("good/libx.so");
    buildHost(w);
    const script = ["open ./named.so 2", "open libsoname.so 2", "open libm.so 0", "sym 2 cos", "open libx.so 2"];
    expect(calls(w, script, { env: { LD_LIBRARY_PATH: "bad:good" } }).slice(1)).toEqual([
      expect.stringContaining("No such file"),
      MUSL,
      MUSL,
      "error: Error loading shared library libx.so: Exec format error",
    ]);
  });

  test("ignores versions, apart from hidden ones", ({ w }) => {
    w.lib("libuser.so", USES, `${w.lib("libv.so", DEFINES, w.versions("V1 { g_f; };"))} ${runpath("$ORIGIN")}`);
    w.lib(
      "libv.so",
      'int a(void) { return 1; } int b(void) { return 2; } __asm__(".symver a,g_f@V1; .symver b,g_f@@V3");',
      w.versions("V1 {}; V3 {};"),
    );
    buildHost(w);
    calls(w, ["open ./libuser.so 2", "got"]);
    expect(w.json("bindings ./libuser.so g_f").bindings[0].definition.version).toBe("V3");
    expect(w.json("./libv.so g_f@V1")).toMatchObject({
      status: 1,
      results: [{ hints: [expect.stringContaining("no dlvsym")] }],
    });
  });

  test("never unloads, and follows load order for RTLD_NEXT", ({ w }) => {
    w.lib("first.so", CALLER_SOURCE);
    w.lib("second.so", DEFINES);
    buildHost(w);
    const lines = calls(w, [
      "open ./first.so 2",
      "open ./second.so 2",
      "close 1",
      "sym next g_f 0",
      "sym default g_f 0",
    ]);
    expect(lines.slice(3)).toEqual(["./second.so", "error: Symbol not found: g_f"]);
  });

  test("retries a lazy call after a later dlopen, and crashes on lazy data", ({ w }) => {
    w.lib("call.so", USES);
    w.lib("data.so", "extern int g_x; int use(void) { return g_x; }");
    w.lib("liba.so", `${DEFINES} int g_x;`);
    buildHost(w);
    expect(calls(w, [`open ./call.so ${LAZY}`, `open ./liba.so ${NOW | GLOBAL}`, "got"])[2]).toBe(
      "./call.so:g_f=./liba.so",
    );
    expect(calls(w, [`open ./data.so ${LAZY}`, `open ./liba.so ${NOW | GLOBAL}`])[1]).toBe("died: SIGSEGV");
  });

  test("has no room for initial-exec TLS in dlopen", ({ w }) => {
    w.lib("tls.so", "__thread int t; int use(void) { return t; }", "-ftls-model=initial-exec");
    buildHost(w);
    expect(calls(w, ["open ./tls.so 2"])[0]).toContain("initial-exec TLS resolves to dynamic definition");
  });

  test("a fortified glibc build in a musl host is named as such", ({ w }) => {
    w.lib(
      "plugin.so",
      '#include <stdio.h>\nint init(int n) { return printf("%d", n); }',
      "-O2 -D_FORTIFY_SOURCE=2",
      "gcc",
    );
    buildHost(w);
    expect(calls(w, ["open ./plugin.so 2"])[0]).toContain("__printf_chk: symbol not found");
    const { findings } = w.json("check ./plugin.so --program ./host");
    expect(findings).toMatchObject([{ rule: "undefined-symbol", hint: expect.stringContaining("built for glibc") }]);
  });

  test("a musl build in a glibc host is named as such", ({ w }) => {
    w.lib("plugin.so", DEFINES);
    w.compiler = "gcc";
    buildHost(w);
    expect(calls(w, ["open ./plugin.so 2"])[0]).toContain("invalid ELF header");
    expect(w.json("check ./plugin.so --program ./host").findings).toMatchObject([
      { hint: expect.stringContaining("built for musl") },
    ]);
  });
});

import { chmodSync, mkdirSync } from "node:fs";
import { describe, expect } from "vitest";
import { binds, buildHost, calls, GLOBAL, NOW } from "../harness/agree";
import { test } from "../harness/fixture";
import { lacks } from "../harness/tools";
import { EMPTY_MAIN, runpath } from "../harness/workspace";

const HERE = runpath("$ORIGIN");
const DEFINES = "int g_f(void) { return 1; }";
const USES = "int g_f(void); int use(void) { return g_f(); }";
const check = (w, words) => w.json(`check ${words}`).findings;
const rules = (w, words) => check(w, words).map(({ rule }) => rule);

describe.skipIf(lacks("gcc", "g++"))("each rule fires, and stays quiet on a near twin", () => {
  test("missing-library, told once and without its symbols", ({ w }) => {
    const library = w.lib("gone/libx.so", `${DEFINES} int other(void) { return 2; }`);
    const shared = w.lib("dist/libshared.so", `${USES} int other(void); void *p = other;`, library);
    for (const name of ["a", "b"])
      w.program(`dist/${name}`, "int use(void); int main(void) { return use(); }", `${shared} ${HERE}`);
    const loaderMessage = w.run("dist/a").stderr.trim().replace("dist/a", "");
    expect(check(w, "dist")).toMatchObject([
      {
        rule: "missing-library",
        file: "dist/libshared.so",
        library: "libx.so",
        message: expect.stringContaining(loaderMessage),
      },
    ]);
    expect(rules(w, "dist --library-path gone")).toEqual([]);
  });

  test("missing-interpreter", ({ w }) => {
    w.program("main", EMPTY_MAIN, "-Wl,--dynamic-linker=/no/ld.so");
    expect(w.run("./main").stderr).toContain("ENOENT");
    expect(check(w, "main")).toMatchObject([{ rule: "missing-interpreter", library: "/no/ld.so" }]);
    w.program("main");
    expect(rules(w, "main")).toEqual([]);
  });

  test("bad-library", ({ w }) => {
    w.lib("user.so", USES, `${w.lib("libx.so", DEFINES)} ${HERE}`);
    expect(rules(w, "user.so")).toEqual([]);
    w.write("libx.so", "/* a linker script, long enough to have a header */\nGROUP ( libx.so.1 )\n");
    expect(check(w, "user.so")).toMatchObject([{ rule: "bad-library", hint: expect.stringContaining("libx.so.1") }]);
  });

  test("missing-version: the host has loaded an older build", ({ w }) => {
    const current = w.lib("new/libv.so", DEFINES, w.versions("V1 {}; V2 { g_f; } V1;"));
    w.lib("plugin.so", USES, `${current} ${runpath("$ORIGIN/new")}`);
    buildHost(w, `${w.lib("old/libv.so", "int a;", w.versions("V1 { a; };"))} ${runpath("$ORIGIN/old")}`);
    const [real] = calls(w, ["open ./plugin.so 2"]);
    expect(real).toContain("version `V2' not found");
    expect(check(w, "plugin.so --program ./host")).toMatchObject([
      { rule: "missing-version", hint: expect.stringMatching(/new\/libv.so has V2, but host had already/) },
    ]);
    expect(rules(w, "plugin.so")).toEqual([]);
  });

  test("undefined-symbol: a host's symbol", ({ w }) => {
    w.lib("plugin.so", USES);
    buildHost(w, "-rdynamic", DEFINES);
    expect(calls(w, ["open ./plugin.so 2"])).toEqual(["./plugin.so"]);
    expect(rules(w, "plugin.so --program ./host")).toEqual([]);
    expect(check(w, "plugin.so")).toMatchObject([
      { rule: "undefined-symbol", symbol: "g_f", hint: expect.stringContaining("--program") },
    ]);
    expect(w.inspect("./plugin.so use").status).toBe(0);
  });

  test("undefined-symbol: a provider opened earlier", ({ w }) => {
    w.lib("plugin.so", USES);
    w.lib("provider.so", DEFINES);
    buildHost(w);
    expect(
      [NOW, NOW | GLOBAL].map((flags) =>
        calls(w, [`open ./provider.so ${flags}`, "open ./plugin.so 2"])[1].startsWith("error"),
      ),
    ).toEqual([true, false]);
    expect(check(w, "plugin.so --program ./host --dlopen ./provider.so")).toMatchObject([
      { hint: expect.stringContaining("RTLD_GLOBAL") },
    ]);
    expect(rules(w, "plugin.so --program ./host --dlopen ./provider.so,global")).toEqual([]);
  });

  test("version-ceiling compares by number, and names each symbol", ({ w }) => {
    w.lib("x.so", "int stat(), puts(); int f(void) { return stat() + puts(); }");
    expect(w.tool("readelf", ["--dyn-syms", "-W", "x.so"])).toContain("stat@GLIBC_2.33");
    expect(check(w, "x.so --max-version GLIBC_2.17 --max-version GCC_3.0")).toMatchObject([
      { rule: "version-ceiling", symbol: "stat" },
    ]);
    expect(rules(w, "x.so --max-version GLIBC_2.4")).toEqual(["version-ceiling"]);
    expect(w.json("check x.so --max-version GLIBC_2.33")).toMatchObject({
      findings: [],
      summary: { highestVersions: { GLIBC: "GLIBC_2.33" } },
    });
  });

  test("missing-export", ({ w }) => {
    w.lib("x.so", 'int init() { return 0; } extern "C" int start() { return 0; }', "-Wl,--as-needed", "g++");
    expect(check(w, "x.so --require init --require start")).toMatchObject([
      { rule: "missing-export", symbol: "init", hint: expect.stringContaining("extern") },
    ]);
  });

  test("symbol-collision: the host's plain definition beats a versioned import", ({ w }) => {
    w.lib("plugin.so", USES, `${w.lib("libssl.so", DEFINES, w.versions("SSL_3 { g_f; };"))} ${HERE}`);
    buildHost(w, "-rdynamic", DEFINES);
    expect(calls(w, ["open ./plugin.so 2", "got"])[1]).toBe("./plugin.so:g_f=./host");
    expect(check(w, "plugin.so --program ./host")).toMatchObject([
      { rule: "symbol-collision", severity: "warning", symbol: "g_f" },
    ]);
    expect(rules(w, "plugin.so --program ./host --mode deepbind")).toEqual([]);
    expect(
      ["error", "warning"].map((level) => w.inspect(`check plugin.so --program ./host --fail-on ${level}`).status),
    ).toEqual([0, 1]);
  });

  test("symbol-collision: two libraries export one name", ({ w }) => {
    for (const n of [1, 2])
      w.lib(`libuser${n}.so`, USES.replace("use", `use${n}`), `${w.lib(`libget${n}.so`, DEFINES)} ${HERE}`);
    w.program(
      "main",
      "int use1(), use2(); int main(void) { return use1() + use2(); }",
      `libuser1.so libuser2.so ${HERE}`,
    );
    expect(binds(w, "g_f")).toEqual(["libuser1.so -> libget1.so", "libuser2.so -> libget1.so"]);
    expect(check(w, "main")).toMatchObject([{ rule: "symbol-collision", file: w.path("libuser2.so"), symbol: "g_f" }]);
  });

  test("symbol-collision: not for copies, inline functions, allocators or preloads", ({ w }) => {
    const common = "template <class T> T twice(T x) { static T n; return n += x; }";
    const library = w.lib(
      "libx.so",
      `#include <stdlib.h>\n${common} int x; long use() { return twice(x) + rand() + (long)malloc(1); }`,
      "-Wl,--as-needed",
      "g++",
    );
    const source = `${common} extern int x; extern "C" void *malloc(unsigned long) { return 0; } int main() { return twice(x); }`;
    w.program("main", source, `${library} ${HERE} -no-pie -fno-pic -Wl,--as-needed`, "g++");
    w.lib("hook.so", "int rand(void) { return 4; }");
    expect(w.json("bindings ./main --interposed --from libx.so --preload ./hook.so").bindings.length).toBeGreaterThan(
      3,
    );
    expect(rules(w, "main --preload ./hook.so")).toEqual([]);
  });

  test("symbol-collision: a static copy of a library is one finding", ({ w }) => {
    const names = [..."abcdefgh"];
    const copy = names.map((name) => `int ${name}(void) { return 0; }`).join("");
    w.lib("plugin.so", `${copy} int use(void) { return ${names.map((name) => `${name}()`)}; }`);
    w.program("main", EMPTY_MAIN, `${w.lib("libx.so", copy)} ${HERE}`);
    expect(check(w, "plugin.so --program ./main")).toMatchObject([
      { hint: expect.stringMatching(/^plugin.so.*--exclude-libs/) },
    ]);
  });

  test("underlinked: not for the library in which a host keeps its interface", ({ w }) => {
    w.lib("plugin.so", USES);
    for (const name of ["snake3", "other"]) w.program(name, EMPTY_MAIN, `${w.lib("libsnake3.11.so", DEFINES)} ${HERE}`);
    expect([rules(w, "plugin.so --program ./snake3"), rules(w, "plugin.so --program ./other")]).toEqual([
      [],
      ["underlinked"],
    ]);
  });

  test("duplicate-library, for which a shared version name is no evidence", ({ w }) => {
    const build = (second) => {
      const users = ["libv.so.1", second].map((name, n) =>
        w.lib(
          `libuser${n}.so`,
          `int f${n}(); int use${n}() { return f${n}(); }`,
          `${w.lib(name, `int f${n}() { return 0; }`, w.versions(`V_1 { f${n}; };`))} ${HERE}`,
        ),
      );
      w.program("main", "int use0(), use1(); int main(void) { return use0() + use1(); }", `${users.join(" ")} ${HERE}`);
      return rules(w, "main");
    };
    expect([build("libv.so.2"), build("libv-16.so.1")]).toEqual([["duplicate-library"], []]);
  });

  test.for([
    ["/usr/lib:", 1],
    ["lib", 1],
    ["$ORIGIN/open", 1],
    ["/tmp/no/such/build", 1],
    ["$ORIGIN/../lib:/opt/app/lib", 0],
  ])("unsafe-search-path: %s", ([list, count], { w }) => {
    mkdirSync(w.path("open"));
    chmodSync(w.path("open"), 0o777);
    w.lib("x.so", "", runpath(list));
    expect(rules(w, "x.so")).toEqual(Array(count).fill("unsafe-search-path"));
  });

  test("size-mismatch", ({ w }) => {
    w.program(
      "main",
      "extern int t[]; int main(void) { return t[0]; }",
      `${w.lib("libx.so", "int t[2];")} ${HERE} -no-pie -fno-pic`,
    );
    expect(rules(w, "main")).toEqual([]);
    w.lib("libx.so", "int t[9];");
    expect(check(w, "./main")).toMatchObject([{ rule: "size-mismatch", loaderMessage: w.run("./main").stderr.trim() }]);
  });

  test("static-tls", ({ w }) => {
    const build = (size, model) =>
      w.lib("x.so", `__thread char t[${size}]; char *p(void) { return t; }`, `-ftls-model=${model}`);
    buildHost(w);
    build(65_536, "initial-exec");
    expect(check(w, "x.so --program ./host")).toMatchObject([
      { rule: "static-tls", loaderMessage: calls(w, ["open ./x.so 2"])[0].replace("error: ", "") },
    ]);
    const others = [
      [1200, "initial-exec"],
      [8, "initial-exec"],
      [65_536, "global-dynamic"],
    ].map(([size, model]) => build(size, model) && rules(w, "x.so"));
    expect(others).toEqual([["static-tls"], [], []]);
  });

  test("executable-stack", ({ w }) => {
    w.lib("x.so", "", "-Wl,-z,execstack");
    w.program("main", EMPTY_MAIN, "-Wl,-z,execstack");
    expect([rules(w, "x.so"), rules(w, "x.so --program ./main")]).toEqual([["executable-stack"], []]);
  });

  test("underlinked and unused-library", ({ w }) => {
    const middle = w.lib("libmiddle.so", "int m(void) { return 0; }", `${w.lib("libx.so", DEFINES)} ${HERE}`);
    w.lib("user.so", USES, `${middle} ${HERE}`);
    expect(check(w, "user.so")).toMatchObject([
      { rule: "underlinked", library: "libx.so", severity: "note" },
      { rule: "unused-library", library: "libmiddle.so" },
    ]);
    w.lib("user.so", USES, `libx.so -lpthread ${HERE}`);
    expect(rules(w, "user.so")).toEqual([]);
  });
});

describe.skipIf(lacks("gcc"))("folders", () => {
  test("what is never loaded is counted, loops end, and damage is a finding", ({ w }) => {
    w.lib("dist/good.so", "", "-g");
    w.program("dist/part.o", EMPTY_MAIN, "-c");
    w.tool("ar", ["rc", "dist/lib.a", "dist/part.o"]);
    w.tool("objcopy", ["--only-keep-debug", "dist/good.so", "dist/good.debug"]);
    w.tool("mkfifo", ["dist/pipe"]);
    w.write("dist/run.sh", "#!/bin/sh\n");
    w.write("dist/cut.so", w.read("dist/good.so").subarray(0, 3000));
    w.link("..", "dist/sub/loop");
    w.link("good.so", "dist/alias.so");
    w.link("self", "dist/self");
    expect(w.json("check dist")).toMatchObject({
      status: 1,
      findings: [{ rule: "bad-library", file: "dist/cut.so", message: expect.stringContaining("truncated") }],
      summary: {
        checked: 2,
        skipped: { "not ELF": 3, "object file or core dump": 1, "debug file": 1, "broken link": 1 },
      },
    });
    expect(w.inspect("check dist").stdout).toBe(w.inspect("check dist").stdout);
  });

  test("a PATH with no ELF file cannot pass", ({ w }) => {
    w.lib("good/x.so");
    w.write("docs/readme.txt", "text");
    expect(["good docs", "good gone", "docs/readme.txt"].map((paths) => w.inspect(`check ${paths}`).status)).toEqual([
      2, 2, 2,
    ]);
  });

  test("a link from another folder is checked for its own $ORIGIN", ({ w }) => {
    w.lib("dist/real/liba.so", USES, `${w.lib("dist/real/libb.so", DEFINES)} ${HERE}`);
    w.link("real/liba.so", "dist/liba.so");
    buildHost(w);
    expect(calls(w, ["open dist/liba.so 2"])[0]).toContain("libb.so: cannot open");
    expect(check(w, "dist")).toMatchObject([{ rule: "missing-library", file: "dist/liba.so" }]);
  });

  test("a bad PATH does not hide the others, and an empty library is pointed out", ({ w }) => {
    w.lib("dist/x.so", USES);
    w.write("dist/empty.so", "");
    expect(w.json("check gone dist")).toMatchObject({
      status: 2,
      findings: [{ rule: "bad-library", file: "dist/empty.so" }, { symbol: "g_f" }],
      error: { code: "no-such-file" },
    });
  });

  test("with --program, each library has a process of its own", ({ w }) => {
    w.lib("plugins/a.so", DEFINES);
    w.lib("plugins/b.so", USES);
    w.program("main");
    expect(check(w, "plugins --program ./main --mode global")).toMatchObject([
      { file: "plugins/b.so", rule: "undefined-symbol" },
    ]);
  });
});

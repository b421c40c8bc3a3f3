import { describe, expect } from "vitest";
import { binds, buildHost, calls } from "../harness/agree";
import { makeSymbolic, sectionOffset, symbolOffset } from "../harness/elf-edit";
import { test } from "../harness/fixture";
import { lacks } from "../harness/tools";
import { EMPTY_MAIN, runpath } from "../harness/workspace";

const HERE = runpath("$ORIGIN");
const DEFINES = "int f(void) { return 1; }";
const USES = "int f(void); int use(void) { return f(); }";
const TWO_VERSIONS =
  'int f1(void) { return 1; } int f2(void) { return 2; } __asm__(".symver f1,f@V1; .symver f2,f@@V2");';

describe.skipIf(lacks("gcc"))("binding", () => {
  test("the first object in the global list wins, weak or not", ({ w }) => {
    const libraries = [w.lib("liba.so", `__attribute__((weak)) ${DEFINES}`), w.lib("libb.so", DEFINES + USES)];
    w.program("main", EMPTY_MAIN, `${libraries.join(" ")} ${HERE}`);
    expect(binds(w, "f")).toEqual(["libb.so -> liba.so"]);
    expect(binds(w, "f", "./main", { LD_DYNAMIC_WEAK: "" })).toEqual(["libb.so -> libb.so"]);
  });

  test("DT_SYMBOLIC puts the object first", ({ w }) => {
    w.program("main", DEFINES + EMPTY_MAIN, `${w.lib("liba.so", DEFINES + USES, "-Wl,-z,origin")} ${HERE}`);
    expect(binds(w, "f")).toEqual(["liba.so -> ./main"]);
    makeSymbolic(w, "liba.so");
    expect(binds(w, "f")).toEqual(["liba.so -> liba.so"]);
  });

  test.for([
    ["hidden", 5, 2],
    ["local", 4, 0x02],
    ["of type FILE", 4, 0x14],
  ])("a dynamic symbol that is %s defines nothing", ([, at, value], { w }) => {
    w.program("main", USES + EMPTY_MAIN, `${w.lib("liba.so", DEFINES)} ${w.lib("libb.so", DEFINES)} ${HERE}`);
    const offset = symbolOffset(w, "liba.so", "f");
    w.patch("liba.so", (bytes) => bytes.writeUInt8(value, offset + at));
    expect(binds(w, "f")).toEqual(["./main -> libb.so"]);
  });

  test("a protected symbol stays with its own object", ({ w }) => {
    w.program("main", `int x = 2; ${EMPTY_MAIN}`, `${w.lib("liba.so", "int x = 1; int *p = &x;")} ${HERE}`);
    const offset = symbolOffset(w, "liba.so", "x");
    w.patch("liba.so", (bytes) => bytes.writeUInt8(3, offset + 5));
    expect(binds(w, "x")).toEqual(["liba.so -> liba.so"]);
  });

  test("a copy relocation skips the program, and everyone else finds the copy", ({ w }) => {
    const library = w.lib("liba.so", "int x = 1; int get(void) { return x; }");
    buildHost(w, `${library} ${HERE} -fno-pic -no-pie`, "extern int x; int use(void) { return x; }");
    expect(binds(w, "x", "./host")).toEqual(["./host -> liba.so", "liba.so -> ./host"]);
    expect(calls(w, ["open liba.so 2", "sym 0 x", "sym default x"])).toEqual(["liba.so", "liba.so", "./host"]);
    expect(w.json("liba.so x --program ./host").results[0].meaning).toContain("unused original");
  });

  test("a program's PLT entry serves addresses but not calls", ({ w }) => {
    const libraries = `${w.lib("liba.so", DEFINES)} ${w.lib("libcall.so", USES)} ${w.lib("libtake.so", "int f(void); void *p = f;")}`;
    buildHost(w, `${libraries} ${HERE} -fno-pic -no-pie`, "int f(void); long use(void) { return (long)f; }");
    expect(binds(w, "f", "./host")).toEqual(["./host -> liba.so", "libcall.so -> liba.so", "libtake.so -> ./host"]);
    expect(calls(w, ["sym default f"])).toEqual(["./host"]);
  });

  test("thread-local references pass over an undefined entry", ({ w }) => {
    const user = "extern __thread int t; int use(void) { return t; }";
    w.program("main", user + EMPTY_MAIN, `${w.lib("libuser.so", user)} ${w.lib("liba.so", "__thread int t;")} ${HERE}`);
    expect(binds(w, "t")).toEqual(["./main -> liba.so", "libuser.so -> liba.so"]);
  });

  test("a unique symbol is shared between local libraries, and pins its owner", ({ w }) => {
    for (const name of ["liba.so", "libb.so"])
      w.lib(name, 'int x = 1; int *p(void) { return &x; } __asm__(".type x, @gnu_unique_object");');
    buildHost(w);
    const lines = calls(w, ["open ./liba.so 2", "open ./libb.so 2", "sym 1 x", "close 0", "close 1", "list"]);
    expect(lines[2]).toBe("./liba.so");
    expect(lines[5]).toMatch(/liba.so$/);
  });

  test("a value of zero is found, and differs from an absent symbol", ({ w }) => {
    w.lib("liba.so", '__asm__(".globl abs_zero, abs_five; abs_zero = 0; abs_five = 5"); __thread int t;');
    buildHost(w);
    expect(
      calls(w, ["open ./liba.so 2", "sym 0 abs_zero", "sym 0 abs_five", "sym 0 t", "sym 0 none"]).slice(1),
    ).toEqual(["null", "found", "found", "error: ./liba.so: undefined symbol: none"]);
    const { status, results } = w.json("./liba.so abs_zero t");
    expect(status).toBe(0);
    expect(results.map(({ meaning }) => meaning)).toEqual([
      expect.stringContaining("NULL with no error"),
      expect.stringContaining("thread"),
    ]);
  });

  test("a library cannot bind at start-up to the program's IFUNC", ({ w }) => {
    const ifunc =
      'static int real(void) { return 0; } static void *pick(void) { return real; } int f(void) __attribute__((ifunc("pick")));';
    buildHost(w, `${w.lib("liba.so", USES, "-Wl,-z,now")} ${HERE}`, ifunc);
    expect(calls(w, ["list"])[0]).toContain("unsatisfiable circular dependency");
  });

  test("a name that the Bloom filter rejects is invisible", ({ w }) => {
    w.lib("liba.so", DEFINES, "-Wl,--hash-style=both");
    const at = sectionOffset(w, "liba.so", ".gnu.hash");
    w.patch("liba.so", (bytes) => bytes.fill(0, at + 16, at + 24));
    buildHost(w);
    expect(calls(w, ["open ./liba.so 2", "sym 0 f"])[1]).toContain("undefined symbol: f");
  });

  test("an unresolved weak reference is no error, and a strong one is", ({ w }) => {
    w.lib("libweak.so", "int f(void) __attribute__((weak)); int use(void) { return f(); }");
    w.lib("libstrong.so", USES);
    expect(w.json("bindings ./libweak.so f")).toMatchObject({
      status: 0,
      bindings: [{ symbol: "f", definition: null, weak: true }],
    });
    expect(w.json("bindings ./libstrong.so f")).toMatchObject({
      status: 1,
      bindings: [{ symbol: "f", definition: null, weak: false }],
    });
  });

  test("constructors run in the order that --explain gives, under both sorting methods", ({ w }) => {
    const announce = (name) =>
      `int puts(const char *); __attribute__((constructor)) static void start(void) { puts("${name}"); }`;
    const needs = { d: [], c: ["d"], b: [], a: ["b", "d"] };
    for (const [name, list] of Object.entries(needs))
      w.lib(`lib${name}.so`, announce(name), `${list.map((each) => `lib${each}.so`).join(" ")} ${HERE}`);
    w.lib("libb.so", announce("b"), `liba.so ${HERE}`);
    w.program("main", EMPTY_MAIN, `libd.so liba.so libc.so ${HERE}`);
    const orders = ["1", "2"].map((method) => {
      const env = { GLIBC_TUNABLES: `glibc.rtld.dynamic_sort=${method}` };
      const ours = w
        .json("deps ./main --explain", { env })
        .files[0].constructors.flatMap((path) => /lib(\w).so$/.exec(path)?.[1] ?? []);
      expect(ours).toEqual(w.run("./main", [], { env }).stdout.trim().split("\n"));
      return ours;
    });
    expect(orders[0]).toHaveLength(4);
  });
});

describe.skipIf(lacks("gcc"))("versions", () => {
  test("dlsym gets the default version, and an unversioned reference the oldest", ({ w }) => {
    w.lib("libuser.so", "int f(void); void *g_p(void) { return f; }", `${w.lib("libv.so", DEFINES)} ${HERE}`);
    w.lib("libv.so", TWO_VERSIONS, w.versions("V1 {}; V2 {} V1;"));
    w.program("main", "int (*g_p(void))(void); int main(void) { return g_p()(); }", `libuser.so ${HERE}`);
    expect(w.run("./main").status).toBe(1);
    expect(w.json("bindings ./main f").bindings[0].definition.version).toBe("V1");
    buildHost(w);
    calls(w, ["open ./libv.so 2", "sym 0 f", "sym 0 f@V1", "sym 0 f@V2", "sym 0 f@V3"]);
    expect(w.json("./libv.so f f@V1 f@@V2").results.map(({ definition }) => definition.version)).toEqual([
      "V2",
      "V1",
      "V2",
    ]);
  });

  test("a versioned reference takes an unversioned definition, but not another version", ({ w }) => {
    w.program("main", USES + EMPTY_MAIN, `${w.lib("libv.so", DEFINES, w.versions("V1 { f; };"))} ${HERE}`);
    w.lib("plain.so", DEFINES);
    w.lib("other.so", DEFINES, w.versions("OTHER { f; };"));
    expect(binds(w, "f", "./main", { LD_PRELOAD: "./other.so" })).toEqual(["./main -> libv.so"]);
    expect(binds(w, "f", "./main", { LD_PRELOAD: "./plain.so" })).toEqual(["./main -> ./plain.so"]);
  });

  test("dlvsym matches anything in a file with no version table, and nothing unnamed in one that has", ({ w }) => {
    w.lib("bare.so", DEFINES, "-nostdlib");
    w.lib("imports.so", `${DEFINES} int puts(); int g(void) { return puts(0); }`);
    buildHost(w);
    expect(calls(w, ["open ./bare.so 2", "sym 0 f@ANY", "open ./imports.so 2", "sym 1 f@ANY"])).toEqual([
      "./bare.so",
      "./bare.so",
      "./imports.so",
      "error: ./imports.so: undefined symbol: f, version ANY",
    ]);
  });

  test("a missing version fails even a lazy dlopen, and a start", ({ w }) => {
    const library = w.lib("libv.so", DEFINES, w.versions("V2 { f; };"));
    w.lib("libuser.so", USES, `${library} ${HERE}`);
    w.program("host2", USES + EMPTY_MAIN, `${library} ${HERE}`);
    w.lib("libv.so", DEFINES, w.versions("V1 { f; };"));
    buildHost(w);
    expect(calls(w, ["open ./libuser.so 1"])).toEqual([
      "error: ./libv.so: version `V2' not found (required by ./libuser.so)",
    ]);
    expect(calls(w, ["list"], { host: "./host2" })[0]).toContain("version `V2' not found");
  });

  test.skipIf(lacks("glibc 2.36"))(
    "a library with no versions draws a warning, or an abort if it has no table at all",
    ({ w }) => {
      w.program(
        "main",
        `${USES} int main(void) { return !use(); }`,
        `${w.lib("libv.so", DEFINES, w.versions("V1 { f; };"))} ${HERE}`,
      );
      w.lib("libv.so", `${DEFINES} int puts(); int g(void) { return puts(0); }`);
      expect(w.json("check ./main")).toMatchObject({ status: 0, notes: [w.run("./main").stderr.trim()] });
      w.lib("libv.so", DEFINES, "-nostdlib");
      expect(w.run("./main").stderr).toContain("Inconsistency detected by ld.so");
      expect(w.json("check ./main").findings).toMatchObject([{ rule: "missing-version" }]);
    },
  );
});

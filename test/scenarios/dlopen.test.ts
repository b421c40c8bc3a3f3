import { describe, expect } from "vitest";
import { buildHost, calls, DEEPBIND, GLOBAL, LAZY, NODELETE, NOLOAD, NOW } from "../harness/agree";
import { test } from "../harness/fixture";
import { CALLER_SOURCE } from "../harness/host";
import { lacks } from "../harness/tools";
import { runpath } from "../harness/workspace";

const HERE = runpath("$ORIGIN");
const DEFINES = "int g_f(void) { return 1; }";
const USES = "int g_f(void); int use(void) { return g_f(); }";

describe.skipIf(lacks("gcc"))("dlopen", () => {
  test("needs LAZY or NOW, and refuses unknown flags", ({ w }) => {
    buildHost(w);
    expect(calls(w, ["open libm.so.6 0", "open libm.so.6 0x22", "open NULL 0", "open NULL 2", "sym 3 puts"])).toEqual([
      "error: libm.so.6: invalid mode for dlopen(): Invalid argument",
      "error: invalid mode parameter",
      "error: invalid mode for dlopen(): Invalid argument",
      "./host",
      "/lib/x86_64-linux-gnu/libc.so.6",
    ]);
  });

  test("a local provider serves others only once it is promoted", ({ w }) => {
    w.lib("liba.so", DEFINES);
    w.lib("libuser.so", USES);
    buildHost(w);
    const script = [
      `open ./liba.so ${NOW}`,
      "open ./libuser.so 2",
      `open ./liba.so ${NOW | GLOBAL | NOLOAD}`,
      "open ./libuser.so 2",
      "got",
    ];
    expect(calls(w, script).slice(1, 4)).toEqual([
      "error: ./libuser.so: undefined symbol: g_f",
      "./liba.so",
      "./libuser.so",
    ]);
    const statuses = ["./liba.so", "./liba.so,global", "./liba.so,RTLD_NOW|RTLD_GLOBAL"].map(
      (call) => w.inspect(`./libuser.so use --program ./host --dlopen ${call}`).status,
    );
    expect(statuses).toEqual([1, 0, 0]);
  });

  test("DEEPBIND puts a new library's own list first", ({ w }) => {
    w.lib("libuser.so", USES, `${w.lib("liba.so", DEFINES)} ${HERE}`);
    buildHost(w, "-rdynamic", DEFINES);
    expect(calls(w, ["open ./libuser.so 2", `open ./libuser.so ${NOW | DEEPBIND}`, "got"])[2]).toBe(
      "./libuser.so:g_f=./host",
    );
    expect(calls(w, [`open ./libuser.so ${NOW | DEEPBIND}`, "got"])[1]).toBe("./libuser.so:g_f=./liba.so");
  });

  test("NOLOAD fails with no error when the file exists", ({ w }) => {
    w.lib("liba.so", DEFINES);
    buildHost(w);
    expect(calls(w, [`open ./liba.so ${NOW | NOLOAD}`, `open ./gone.so ${NOW | NOLOAD}`])).toEqual([
      "null",
      expect.stringContaining("cannot open"),
    ]);
    expect(w.json("./liba.so g_f --mode noload")).toMatchObject({
      status: 1,
      results: [{ definition: null, error: null }],
    });
  });

  test("LAZY defers calls, but not data, and not under a now-flag", ({ w }) => {
    w.lib("call.so", USES);
    w.lib("now.so", USES, "-Wl,-z,now");
    w.lib("data.so", "extern int x; int use(void) { return x; }");
    buildHost(w);
    const lines = calls(w, [`open ./call.so ${LAZY}`, `open ./call.so ${NOW}`, "open ./now.so 1", "open ./data.so 1"]);
    expect(lines.map((line) => line.startsWith("error"))).toEqual([false, false, true, true]);
    expect(calls(w, ["open ./call.so 1"], { env: { LD_BIND_NOW: "1" } })[0]).toContain("undefined symbol");
    expect(["now", "lazy"].map((mode) => w.inspect(`./call.so use --program ./host --mode ${mode}`).status)).toEqual([
      1, 0,
    ]);
  });

  test("a lazy call binds in the scope of its first use, which a later dlopen can widen", ({ w }) => {
    w.lib("libtop.so", "", `${w.lib("libuser.so", USES)} ${w.lib("liba.so", DEFINES)} ${HERE}`);
    const source = `#include <dlfcn.h>
      int main(void) { void *user = dlopen("./libuser.so", RTLD_LAZY); dlopen("./libtop.so", RTLD_NOW); return ((int (*)())dlsym(user, "use"))(); }`;
    w.program("main", source);
    expect(w.run("./main").status).toBe(1);
    const { bindings } = w.json("bindings ./main g_f --dlopen ./libuser.so,lazy --dlopen ./libtop.so");
    expect(bindings[0].definition.path).toMatch(/liba.so$/);
  });

  test("-z nodlopen refuses dlopen but not start-up", ({ w }) => {
    const library = w.lib("liba.so", "", "-Wl,-z,nodlopen");
    buildHost(w);
    expect(calls(w, ["open ./liba.so 2"])).toEqual(["error: ./liba.so: shared object cannot be dlopen()ed"]);
    buildHost(w, `${library} ${HERE}`);
    expect(calls(w, ["open liba.so 2"])).toEqual(["liba.so"]);
  });

  test("large initial-exec TLS does not fit, and small does", ({ w }) => {
    for (const size of [64, 2100])
      w.lib(`tls${size}.so`, `__thread char t[${size}]; char *p(void) { return t; }`, "-ftls-model=initial-exec");
    buildHost(w);
    expect(calls(w, ["open ./tls64.so 2", "open ./tls2100.so 2"])).toEqual([
      "./tls64.so",
      "error: ./tls2100.so: cannot allocate memory in static TLS block",
    ]);
  });
});

describe.skipIf(lacks("gcc"))("dlsym", () => {
  test("a handle searches its own list breadth first, and the loader's finds nothing", ({ w }) => {
    const middle = w.lib("libmiddle.so", "", `${w.lib("libdeep.so", DEFINES)} ${HERE}`);
    w.lib("libtop.so", "", `${middle} ${w.lib("libnear.so", DEFINES)} ${HERE}`);
    buildHost(w, "-rdynamic", DEFINES);
    const lines = calls(w, [
      "open ./libtop.so 2",
      "sym 0 g_f",
      "sym 0 _r_debug",
      "open ld-linux-x86-64.so.2 2",
      "sym 1 _r_debug",
    ]);
    expect([lines[1], lines[2], lines[4]]).toEqual([
      "./libnear.so",
      "/lib64/ld-linux-x86-64.so.2",
      expect.stringContaining("undefined"),
    ]);
    expect(w.json("./libtop.so g_f --explain").results[0].searched.at(-2).verdict).toBe(
      "g_f is shadowed by libnear.so",
    );
  });

  test("RTLD_DEFAULT is the caller's scope, and RTLD_NEXT the rest of its root's list", ({ w }) => {
    w.lib("libplugin.so", CALLER_SOURCE + DEFINES, `${w.lib("libown.so", `${DEFINES} int only;`)} ${HERE}`);
    w.lib("libglobal.so", `${DEFINES} int elsewhere;`);
    buildHost(w);
    const lookups = [
      "default g_f 1",
      "default only 1",
      "default only",
      "next g_f 1",
      "next elsewhere 1",
      "next g_f",
    ].map((each) => `sym ${each}`);
    expect(calls(w, [`open ./libglobal.so ${NOW | GLOBAL}`, "open ./libplugin.so 2", ...lookups]).slice(2)).toEqual([
      "./libglobal.so",
      "./libown.so",
      "error: ./host: undefined symbol: only",
      "./libown.so",
      "error: ./libplugin.so: undefined symbol: elsewhere",
      "./libglobal.so",
    ]);
    const found = (option) =>
      w.json(`./libplugin.so g_f --dlopen ./libglobal.so,global ${option}`).results[0].definition.path;
    expect([found("--default"), found("--next")]).toEqual(["./libglobal.so", `${w.dir}/./libown.so`]);
  });
});

describe.skipIf(lacks("gcc"))("dlclose and dladdr", () => {
  test.for([
    ["its count reaches zero", ["open ./liba.so 2", "open ./liba.so 2", "close 0", "close 1"], false],
    ["it is opened twice and closed once", ["open ./liba.so 2", "open ./liba.so 2", "close 0"], true],
    ["it is NODELETE", [`open ./liba.so ${NOW | NODELETE}`, "close 0"], true],
    ["another object bound to it", [`open ./liba.so ${NOW | GLOBAL}`, "open ./libuser.so 2", "close 0"], true],
    [
      "that object is closed too",
      [`open ./liba.so ${NOW | GLOBAL}`, "open ./libuser.so 2", "close 0", "close 1"],
      false,
    ],
    ["the program found it by RTLD_DEFAULT", [`open ./liba.so ${NOW | GLOBAL}`, "sym default g_f", "close 0"], true],
    ["the program found it by its handle", ["open ./liba.so 2", "sym 0 g_f", "close 0"], false],
  ])("a library when %s", ([, script, stays], { w }) => {
    w.lib("liba.so", DEFINES);
    w.lib("libuser.so", USES);
    buildHost(w);
    expect(
      calls(w, [...script, "list"])
        .at(-1)
        .includes("liba.so"),
    ).toBe(stays);
  });

  test.for([
    ["before", "", true],
    ["after", "int early(void); void *p = early;", false],
  ])(
    "a failed dlopen widens no scope, and pins only what it bound first (unique symbol %s the failure)",
    ([, source, stays], { w }) => {
      const middle = w.lib(
        "libmiddle.so",
        "",
        `${w.lib("libnear.so", "", `${w.lib("libdeep.so", DEFINES)} ${HERE}`)} ${HERE}`,
      );
      w.lib("libtop.so", "", `${middle} ${HERE}`);
      const unique = 'int x = 1; __asm__(".type x, @gnu_unique_object");';
      w.lib("libunique.so", unique);
      w.lib(
        "libbad.so",
        "extern int x; int gone(void); int use(void) { return x + gone(); }",
        `${middle} ${w.lib("libfirst.so", source)} ${HERE}`,
      );
      buildHost(w);
      const script = [
        "open ./libtop.so 2",
        `open ./libunique.so ${NOW | GLOBAL}`,
        "open ./libbad.so 2",
        "open libmiddle.so 2",
        "sym 3 g_f",
        "close 1",
        "list",
      ];
      const lines = calls(w, script);
      expect([lines[4], lines[6].includes("libunique")]).toEqual([expect.stringContaining("libdeep.so"), stays]);
    },
  );

  test("--dlopen and --dlclose act in order", ({ w }) => {
    w.lib("liba.so", DEFINES);
    w.lib("libuser.so", USES);
    expect(w.inspect("bindings ./libuser.so --dlopen ./liba.so,global --dlclose ./liba.so").status).toBe(1);
    expect(
      w.inspect("bindings ./libuser.so --dlopen ./liba.so --dlclose ./liba.so --dlopen ./liba.so,global").status,
    ).toBe(0);
    expect(w.json("./liba.so g_f --dlclose libc.so.6").problems[0].message).toMatch(
      /libc.so.6: shared object not open/,
    );
  });

  test.for(["gnu", "sysv"])("dladdr names the containing symbol, with a %s hash table", (style, { w }) => {
    const source =
      'static int quiet(void) { return 2; } int loud(void) { return quiet(); } int alias(void) __attribute__((alias("loud"))); int table[9] = {1};';
    w.lib("liba.so", source, `-Wl,--hash-style=${style}`);
    buildHost(w);
    const offsets = [0, ...Array.from({ length: 80 }, (_, step) => 0x10e0 + step), 0x4020, 0x4030, 0x4048];
    const lines = calls(w, ["open ./liba.so 2", ...offsets.map((offset) => `addr 0 ${offset}`)]);
    expect(lines).toEqual(expect.arrayContaining(["unnamed", "table", "outside", expect.stringMatching(/loud|alias/)]));
    const { results } = w.json(["addr", "./liba.so", ...offsets.map(String)]);
    expect(results.map(({ path, symbol }) => symbol ?? (path ? "unnamed" : "outside"))).toEqual(lines.slice(1));
    expect(results.flatMap(({ hints }) => hints).join()).toContain("quiet+0x0");
    expect(w.json("addr ./liba.so 0x7f0000000000")).toMatchObject({ status: 1, results: [{ path: null }] });
  });
});

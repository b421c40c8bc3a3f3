import { describe, expect } from "vitest";
import { familyOf } from "../../src/symbols/twins";
import { test } from "../harness/fixture";
import { lacks, pathOf } from "../harness/tools";
import { parseBindings, TRACE_BINDINGS } from "../harness/trace";
import { runpath } from "../harness/workspace";

const SAY = "long write(int, const void *, unsigned long);\n#define SAY(text) write(1, text, sizeof text - 1)\n";
const HOOKS_RAND = `${SAY} int rand(void) { return SAY("hit"); }`;
const CALLS_RAND = "int rand(void); int main(void) { rand(); return 0; }";
const forwarding = (name) => `${SAY} void *dlsym(void *, const char *);
  int ${name}(void) { int (*volatile next)(void) = dlsym((void *)-1, "${name}"); SAY("hit"); return next ? next() : SAY(" null"); }`;

const realRun = (w, preload = "./wrap.so") => w.run("./main", [], { env: { LD_PRELOAD: preload } });
const audit = (w, words = "") => w.json(`preload ./wrap.so ./main ${words}`.trim());
const serious = (w, words) => audit(w, words).findings.filter(({ severity }) => severity !== "note");

describe.skipIf(lacks("gcc", "g++"))("a wrapper", () => {
  test("that works has its callers and its next, and no findings", ({ w }) => {
    w.lib("wrap.so", forwarding("rand"));
    w.program("main", CALLS_RAND);
    expect(realRun(w).stdout).toBe("hit");
    expect(audit(w)).toMatchObject({
      status: 0,
      findings: [],
      hooks: [{ symbol: "rand", callers: ["./main"], next: { path: expect.stringContaining("libc.so.6") } }],
    });
  });

  test("among several is followed through each layer", ({ w }) => {
    for (const name of ["wrap.so", "second.so"]) w.lib(name, forwarding("rand"));
    w.program("main", CALLS_RAND);
    expect(realRun(w, "./wrap.so ./second.so").stdout).toBe("hithit");
    expect(audit(w, "--preload ./second.so").hooks[0].chain.map(({ path }) => path)).toEqual([
      "./second.so",
      "/lib/x86_64-linux-gnu/libc.so.6",
    ]);
    expect(serious(w, "--preload ./second.so:./wrap.so")).toMatchObject([
      { rule: "hook-bypassed", hint: expect.stringContaining("first") },
    ]);
  });

  test.for([
    ["", "hit", []],
    ["-D_FILE_OFFSET_BITS=64", "", ["open64"]],
    ["-O2 -D_FORTIFY_SOURCE=2", "", ["__open_2"]],
  ])("of open, in a program built with '%s'", ([flags, output, twins], { w }) => {
    w.lib("wrap.so", `${SAY} int open(void) { return SAY("hit"); }`);
    w.program("main", '#include <fcntl.h>\nint main(int count) { open("/", count - 1); return 0; }', flags);
    expect(realRun(w).stdout).toBe(output);
    expect(serious(w)).toMatchObject(twins.map((symbol) => ({ rule: "sibling-call", symbol })));
    expect(audit(w).findings.at(-1)).toMatchObject({ rule: "hook-hazard", symbol: "open" });
  });

  test("of __xstat misses a program that calls stat", ({ w }) => {
    w.lib("wrap.so", `${SAY} int __xstat(void) { return SAY("hit"); }`);
    w.program("main", '#include <sys/stat.h>\nint main(void) { struct stat s; return stat("/", &s); }');
    expect(realRun(w).stdout).toBe("");
    expect(serious(w)).toMatchObject([{ rule: "sibling-call", symbol: "stat" }]);
    expect(audit(w, "--fail-on warning --ignore sibling-call:stat").status).toBe(0);
  });

  test("with a version node of its own", ({ w }) => {
    w.lib("wrap.so", HOOKS_RAND, w.versions("MINE { rand; };"));
    w.program("main", CALLS_RAND);
    expect(realRun(w).stdout).toBe("");
    expect(serious(w)).toMatchObject([
      { rule: "hook-bypassed", symbol: "rand", message: expect.stringContaining("version") },
    ]);
  });

  test.for([
    ["RTLD_NOW", "hit", []],
    ["RTLD_NOW|RTLD_DEEPBIND", "", [{ rule: "hook-bypassed", message: expect.stringContaining("./plugin.so") }]],
  ])("and a plugin opened with %s", ([flags, output, findings], { w }) => {
    w.lib("wrap.so", HOOKS_RAND);
    w.lib("plugin.so", "int rand(void); __attribute__((constructor)) void go(void) { rand(); }");
    w.program("main", `#include <dlfcn.h>\nint main(void) { return !dlopen("./plugin.so", ${flags}); }`);
    expect(realRun(w).stdout).toBe(output);
    expect(serious(w, `--dlopen ./plugin.so,${flags}`)).toMatchObject(findings);
  });

  test("and a library linked with -Bsymbolic", ({ w }) => {
    w.lib("wrap.so", HOOKS_RAND.replace("rand", "f"));
    const library = w.lib("libx.so", "int f(void) { return 0; } int use(void) { return f(); }", "-Wl,-Bsymbolic");
    w.program("main", "int use(void); int main(void) { return use(); }", `${library} ${runpath("$ORIGIN")}`);
    expect(realRun(w).stdout).toBe("");
    expect(serious(w)).toMatchObject([{ rule: "hook-bypassed", message: expect.stringContaining("-Bsymbolic") }]);
  });

  test.for([
    ["g++", "", /extern "C"/],
    ["gcc", "-fvisibility=hidden", /visibility/],
  ])("built by %s %s does not export its hook", ([compiler, flags, hint], { w }) => {
    w.lib(
      "wrap.so",
      compiler === "g++" ? HOOKS_RAND.replace("long write", 'extern "C" long write') : HOOKS_RAND,
      flags,
      compiler,
    );
    w.program("main", CALLS_RAND);
    expect(realRun(w).stdout).toBe("");
    expect(serious(w)).toMatchObject([
      { rule: "hook-not-exported", symbol: "rand", hint: expect.stringMatching(hint) },
    ]);
  });

  test("cannot reach a local plugin's dependency by RTLD_NEXT", ({ w }) => {
    w.lib("wrap.so", forwarding("f"));
    w.lib(
      "plugin.so",
      "int f(void); __attribute__((constructor)) void go(void) { f(); }",
      `${w.lib("libreal.so", "int f(void) { return 0; }")} ${runpath("$ORIGIN")}`,
    );
    w.program("main", '#include <dlfcn.h>\nint main(void) { return !dlopen("./plugin.so", RTLD_NOW); }');
    expect(realRun(w).stdout).toBe("hit null");
    expect(serious(w, "--dlopen ./plugin.so")).toMatchObject([
      { rule: "next-missing", hint: expect.stringContaining("libreal.so") },
    ]);
    expect(serious(w)).toEqual([]);
  });

  test("forwards an old caller to the new version, unless it uses dlvsym", ({ w }) => {
    const wrapper = (lookup) => `#define _GNU_SOURCE\n#include <dlfcn.h>\n${SAY} void *volatile next;
      int pthread_cond_wait(void) { next = dlsym(RTLD_NEXT, "pthread_cond_wait"); next = ${lookup};
        return dlsym(RTLD_DEFAULT, "is_right") && ((int (*)(void *))dlsym(RTLD_DEFAULT, "is_right"))(next) ? SAY("right") : SAY("wrong"); }`;
    const source = `#define _GNU_SOURCE\n#include <dlfcn.h>\n__asm__(".symver old,pthread_cond_wait@GLIBC_2.2.5"); int old(void);
      int is_right(void *p) { return p == dlvsym(dlopen("libc.so.6", 2), "pthread_cond_wait", "GLIBC_2.2.5"); } int main(void) { return !old(); }`;
    w.program("main", source, "-rdynamic");
    w.lib("wrap.so", wrapper("next"));
    expect(realRun(w).stdout).toBe("wrong");
    expect(serious(w)).toMatchObject([{ rule: "next-version", hint: expect.stringContaining("dlvsym") }]);
    w.lib("wrap.so", wrapper('dlvsym(RTLD_NEXT, "pthread_cond_wait", "GLIBC_2.2.5")'));
    expect([realRun(w).stdout, serious(w)]).toEqual(["right", []]);
  });

  test("is ignored by a static program, and dropped in secure mode", ({ w }) => {
    w.lib("wrap.so", HOOKS_RAND);
    w.program("main", CALLS_RAND, "-static");
    expect(realRun(w).stdout).toBe("");
    expect(audit(w)).toMatchObject({
      status: 1,
      findings: [{ rule: "preload-ignored", message: expect.stringContaining("statically") }],
    });
    w.program("main", CALLS_RAND);
    expect(serious(w, "--secure")).toMatchObject([
      { rule: "preload-ignored", message: expect.stringContaining("secure") },
    ]);
  });

  test.skipIf(lacks("i686-linux-gnu-gcc"))("of the other class is ignored", ({ w }) => {
    w.lib("wrap.so", HOOKS_RAND, "", "i686-linux-gnu-gcc");
    w.program("main", CALLS_RAND);
    expect(serious(w)).toMatchObject([{ rule: "preload-ignored", loaderMessage: realRun(w).stderr.trim() }]);
  });

  test("must not come before ASan's runtime", ({ w }) => {
    w.lib("wrap.so", "int unrelated(void) { return 0; }");
    w.program("main", CALLS_RAND, "-fsanitize=address");
    const [found] = serious(w);
    expect(found.rule).toBe("sanitizer-order");
    expect(realRun(w).stderr).toContain(found.loaderMessage);
    expect(serious(w, `--preload ${found.library}:./wrap.so`)).toEqual([]);
  });

  test("with an unresolved symbol of its own", ({ w }) => {
    w.lib("wrap.so", "int absent_helper(void); int rand(void) { return absent_helper(); }");
    w.program("main", CALLS_RAND);
    expect(audit(w)).toMatchObject({
      status: 1,
      findings: [{ rule: "undefined-symbol", loaderMessage: realRun(w).stderr.trim() }],
    });
  });

  test("with hundreds of exports stays on one screen", ({ w }) => {
    w.lib(
      "wrap.so",
      HOOKS_RAND + Array.from({ length: 400 }, (_, index) => `int f${index}(void) { return 0; }`).join(""),
    );
    w.program("main", CALLS_RAND);
    expect(w.inspect("preload ./wrap.so ./main").stdout.split("\n").length).toBeLessThan(12);
    expect(audit(w, "f1?").hooks).toHaveLength(10);
  });
});

test.for([
  ["open", "open64 __open_2 __open64_2"],
  ["stat", "stat64 __xstat __xstat64 __stat64_time64 __stat_time64"],
  ["fstatat", "fstatat64 __fxstatat __fxstatat64"],
  ["strtol", "__isoc23_strtol"],
  ["sscanf", "__isoc99_sscanf __isoc23_sscanf"],
  ["clock_gettime", "__clock_gettime64"],
  ["localtime_r", "__localtime64_r"],
  ["fgets", "fgets_unlocked __fgets_chk __fgets_unlocked_chk"],
  ["pread", "pread64 __pread_chk __pread64_chk"],
  ["preadv2", "preadv64v2"],
  ["readdir_r", "readdir64_r"],
  ["strtof64", "strtof64"],
  ["_exit", "_exit"],
])("the family of %s", ([key, names]) => {
  expect(names.split(" ").map((name) => familyOf(name).key)).toEqual(names.split(" ").map(() => key));
});

for (const name of ["libjemalloc.so.2", "faketime/libfaketime.so.1", "libeatmydata.so"]) {
  const wrapper = `/usr/lib/x86_64-linux-gnu/${name}`;
  test.skipIf(lacks(wrapper, "/usr/bin/python3", "git", "gdb"))(
    `${name} captures what the loader's trace shows`,
    ({ w }) => {
      for (const program of ["/usr/bin/ls", "/usr/bin/python3", pathOf("git"), pathOf("gdb")]) {
        const { hooks, findings } = w.json(["preload", wrapper, program]);
        const isHook = new Set(hooks.map(({ symbol }) => symbol));
        const traced = [
          ...parseBindings(w.run(program, [], { env: { ...TRACE_BINDINGS, LD_PRELOAD: wrapper } }).stderr),
        ]
          .map((line) => /^(.*): ([^@ ]+)\S* -> (.*)$/.exec(line))
          .filter(([, from, symbol, to]) => to === wrapper && from !== wrapper && isHook.has(symbol));
        const ours = hooks.flatMap(({ symbol, callers }) => callers.map((caller) => `${caller} ${symbol}`));
        expect(new Set(ours)).toEqual(new Set(traced.map(([, from, symbol]) => `${from} ${symbol}`)));
        expect(findings.length).toBeLessThan(10);
        if (program.endsWith("git")) expect(ours.length).toBeGreaterThan(0);
      }
    },
  );
}

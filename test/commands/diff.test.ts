import { describe, expect } from "vitest";
import { binds, loads } from "../harness/agree";
import { test } from "../harness/fixture";
import { buildRoot } from "../harness/root";
import { lacks } from "../harness/tools";
import { runpath } from "../harness/workspace";

const BOTH = "int f(void) { return 0; } int g(void) { return 0; }";
const MAIN = "int f(void), g(void); int main(void) { return f() + g(); }";

describe.skipIf(lacks("gcc"))("diff", () => {
  test("a new library path moves a library, and what breaks comes first", ({ w }) => {
    w.program("main", MAIN, `${w.lib("old/libx.so", BOTH)} ${runpath("$ORIGIN/old")}`);
    w.lib("new/libx.so", "int f(void) { return 0; }");
    const real = w.run("./main", [], { env: { LD_LIBRARY_PATH: "new" } }).stderr.trim();
    expect(w.json("diff ./main --new-library-path new")).toMatchObject({
      status: 1,
      breaks: [{ message: real }],
      libraries: [{ name: "libx.so", change: "moved", new: "new/libx.so" }],
      bindings: expect.arrayContaining([expect.objectContaining({ symbol: "g", change: "rebound", new: null })]),
    });
    expect(w.inspect("diff ./main --new-library-path new").stdout).toMatch(/^1 new failure.*Newly breaks.*Files/s);
    expect(w.json("diff ./main --library-path new --new-library-path old")).toMatchObject({
      breaks: [],
      fixed: [{ symbol: "g" }],
    });
    expect(loads(w, "./main", { LD_LIBRARY_PATH: "unrelated" })).toBe("old/libx.so");
    expect(w.inspect("diff ./main --new-library-path unrelated").status).toBe(0);
  });

  test("a new preload takes bindings over", ({ w }) => {
    w.program("main", MAIN, `${w.lib("libx.so", BOTH)} ${runpath("$ORIGIN")}`);
    w.lib("wrap.so", "int f(void) { return 0; }");
    expect(binds(w, "f", "./main", { LD_PRELOAD: "./wrap.so" })).toEqual(["./main -> ./wrap.so"]);
    expect(w.json("diff ./main --new-preload ./wrap.so")).toMatchObject({
      libraries: [{ change: "added" }],
      bindings: [{ symbol: "f", new: { path: "./wrap.so" } }],
    });
  });

  test("two builds differ only where their needs or bindings do", ({ w }) => {
    for (const name of ["a.so", "b.so"]) w.lib(name, `${BOTH} int use(void) { return f(); }`);
    w.lib("c.so", `${BOTH} double cos(double); int use(void) { return f() + cos(1); }`, "-lm");
    expect(w.inspect("diff ./a.so ./b.so").status).toBe(0);
    w.lib("less.so", "int f(void) { return 0; } int use(void) { return f(); }");
    expect(w.json("diff ./a.so ./less.so --new-preload ./gone.so").notes).toEqual([
      expect.stringContaining("cannot be preloaded"),
      expect.stringContaining("no longer exports g"),
    ]);
    expect(w.json("diff ./a.so ./c.so")).toMatchObject({
      status: 1,
      libraries: [{ name: "libm.so.6" }],
      bindings: [{ symbol: "cos", change: "added" }],
    });
  });

  test("between roots, a file with the same path counts only if its contents differ", ({ w }) => {
    for (const root of ["one", "two", "three"])
      buildRoot(w, root, w.lib(`${root}/usr/lib/libx.so`, root === "three" ? BOTH : ""));
    w.copy("one/bin/host", "three/bin/host");
    expect(w.inspect("diff /bin/host --root one --new-root two").status).toBe(0);
    expect(w.json("diff /bin/host --root one --new-root three").libraries).toMatchObject([
      { name: "libx.so", change: "replaced" },
    ]);
  });

  test.for([
    ["has outgrown the program's copy", "int v[200];", "size-mismatch"],
    ["has become thread-local", "__thread int v[2];", "type-mismatch"],
  ])("a variable that %s breaks", ([, definition, kind], { w }) => {
    const fill = "void fill(void) { for (int i = 0; i < sizeof v / sizeof *v; i++) v[i] = 7; }";
    const main =
      "extern int v[2]; int after[200]; void fill(void); int main(void) { fill(); return v[1] != 7 || after[99]; }";
    w.program("main", main, `${w.lib("old/libx.so", `int v[2]; ${fill}`)} ${runpath("$ORIGIN/old")}`);
    w.lib("new/libx.so", `${definition} ${fill}`);
    expect(w.run("./main").status).toBe(0);
    expect(w.run("./main", [], { env: { LD_LIBRARY_PATH: "new" } }).status).not.toBe(0);
    const { status, verdict, breaks } = w.json("diff ./main --new-library-path new");
    expect([status, verdict]).toEqual([1, "breaks"]);
    expect(breaks).toContainEqual(expect.objectContaining({ kind, symbol: "v" }));
    expect(w.json("diff old/libx.so new/libx.so")).toMatchObject({ status: 1, verdict: "users-break" });
    expect(w.json("diff old new")).toMatchObject({ status: 1, exports: [{ symbol: "v" }] });
  });

  test("a function that has become a variable breaks its caller, unless that was built again", ({ w }) => {
    w.program("old/main", MAIN, `${w.lib("old/libx.so", BOTH)} ${runpath("$ORIGIN")}`);
    const library = w.lib("new/libx.so", "int f; int g(void) { return 0; }");
    w.program(
      "new/main",
      "extern int f; int g(void); int main(void) { return f + g(); }",
      `${library} ${runpath("$ORIGIN")}`,
    );
    expect(w.run("old/main", [], { env: { LD_LIBRARY_PATH: "new" } }).signal).toBe("SIGSEGV");
    expect(w.json("diff old/main --new-library-path new").breaks).toMatchObject([
      { kind: "type-mismatch", symbol: "f" },
    ]);
    expect([w.run("new/main").status, w.json("diff old/main new/main").breaks]).toEqual([0, []]);
  });

  const GET = "int get(void) { return v; }";
  const SETS = "extern int v; int get(void); int main(void) { v = 0; return get(); }";
  const READS_LAST = "extern int v[200]; int main(void) { return v[199] != 7; }";
  const BUMP = "int get(void) { return ++v, 0; }";

  test.for([
    [
      "a weak import loses its definition",
      "weak-lost",
      BOTH,
      "",
      "",
      "int g(void) __attribute__((weak)); int main(void) { return g(); }",
    ],
    [
      "a copied variable becomes protected",
      "unshared",
      `int v = 1; ${GET}`,
      `__attribute__((visibility("protected"))) int v = 1; ${GET}`,
      "",
      SETS,
    ],
    ["the library becomes symbolic", "unshared", `int v = 1; ${GET}`, `int v = 1; ${GET}`, "-Wl,-Bsymbolic", SETS],
    [
      "the library uses a hidden alias",
      "unshared",
      `int v = 1; ${GET}`,
      'static int own = 1; extern int v __attribute__((alias("own"))); int get(void) { return own; }',
      "",
      SETS,
    ],
    ["a copied variable shrinks", "shrunk", "int v[200] = {[199] = 7};", "int v[2] = {1};", "", READS_LAST],
    [
      "a copied constant is written to",
      "read-only",
      "const int v = 1; int get(void) { return 0; }",
      `int v = 1; ${BUMP}`,
      "",
      "extern int v; int get(void); int main(void) { return get() + !v; }",
    ],
  ])("it may break when %s", ([, change, old, now, flags, main], { w }) => {
    w.program("main", main, `${w.lib("old/libx.so", old)} ${runpath("$ORIGIN/old")}`);
    w.lib("new/libx.so", now, flags);
    w.copy("old/libx.so", "same/libx.so");
    const statusWith = (folder) => w.run("./main", [], { env: { LD_LIBRARY_PATH: folder } }).status;
    expect([statusWith("same"), statusWith("new") === 0]).toEqual([0, false]);
    expect(w.json("diff ./main --new-library-path new")).toMatchObject({
      status: 1,
      verdict: "may-break",
      risks: [{ change }],
    });
    expect(w.inspect("diff ./main --new-library-path new").stdout).toMatch(/^May break/);
    expect(w.json("diff ./main --new-library-path same")).toMatchObject({ verdict: "differs", risks: [] });
    expect(w.json("diff ./main --library-path new --new-library-path ./new/").risks).toEqual([]);
  });

  test.for([
    ["read-only", "const int v[9999] = {1};"],
    ["shrunk", "int v[1];"],
  ])("a variable that is now %s may break a user that has no copy", ([change, source], { w }) => {
    const main = "extern int v[]; int main(void) { for (int i = 0; i < 9999; i++) v[i] = 1; return 0; }";
    w.program("main", main, `-fPIC ${w.lib("old/libx.so", "int v[9999];")} ${runpath("$ORIGIN/old")}`);
    w.lib("new/libx.so", source);
    expect(w.run("./main").status).toBe(0);
    expect(w.run("./main", [], { env: { LD_LIBRARY_PATH: "new" } }).signal).toBe("SIGSEGV");
    expect(w.json("diff ./main --new-library-path new").risks).toMatchObject([{ change, symbol: "v" }]);
    expect(w.json("diff old new").verdict).toBe("users-break");
  });

  test("-Bsymbolic is a risk to a variable's users, and none to a constant's", ({ w }) => {
    for (const [type, status] of [
      ["int", 1],
      ["const int", 0],
    ] as const) {
      const main = `extern ${type} v; int get(void); int main(void) { ${status ? "v = 2;" : ""} return v != get(); }`;
      w.program("main", main, `${w.lib("old/libx.so", `${type} v = 1; ${GET}`)} ${runpath("$ORIGIN/old")}`);
      w.lib("new/libx.so", `${type} v = 1; ${GET}`, "-Wl,-Bsymbolic");
      expect(w.run("./main", [], { env: { LD_LIBRARY_PATH: "new" } }).status).toBe(status);
      expect(w.json("diff ./main --new-library-path new").risks).toHaveLength(status);
      expect(w.json("diff old new").verdict).toBe(status ? "users-break" : "differs");
      expect(w.inspect("diff --exports old new")).toMatchObject({
        status: 0,
        stdout: expect.stringMatching(status ? /^RISKY/ : /^KEPT/),
      });
    }
  });

  test.for([
    ["loads the old build", "old", false],
    ["loads an installed copy", "installed", false],
    ["needs it through another library", "old", true],
    ["finds no copy", "nowhere", false],
  ] as const)("a new build takes the old one's place in a program that %s", ([, folder, isIndirect], { w }) => {
    const flags = `${w.lib("old/libx.so.1", BOTH)} ${runpath(`$ORIGIN/${folder}`)}`;
    if (isIndirect) {
      const user = w.lib("libuser.so", MAIN.replace("main", "use"), flags);
      w.program("main", "int use(void); int main(void) { return use(); }", `${user} ${runpath("$ORIGIN")}`);
    } else w.program("main", MAIN, flags);
    w.lib("new/libx.so.1", "int f(void) { return 0; }");
    for (const copy of ["same", "installed"]) w.copy("old/libx.so.1", `${copy}/libx.so.1`);
    const diff = (build) => w.json(`diff old/libx.so.1 ${build}/libx.so.1 --program ./main`);
    const [same, changed] = [diff("same"), diff("new")];
    w.copy("same/libx.so.1", `${folder}/libx.so.1`);
    expect([w.run("./main").status, same.status, same.verdict]).toEqual([0, 0, "same"]);
    w.copy("new/libx.so.1", `${folder}/libx.so.1`);
    expect(changed).toMatchObject({ status: 1, breaks: [{ message: w.run("./main").stderr.trim() }] });
    expect(changed.notes.join()).not.toContain("diff a program");
  });

  test("the libraries of two folders take their places in --program together", ({ w }) => {
    const build = (folder, helper, exported = "f") => {
      const dependency = w.lib(`${folder}/libdep.so`, `int ${helper}(void) { return 0; }`);
      w.lib(
        `${folder}/libx.so.1`,
        `int ${exported}(void) { return ${helper}(); }`,
        `${dependency} ${runpath("$ORIGIN")}`,
      );
    };
    build("old", "first");
    build("good", "second");
    build("bad", "first", "other");
    w.program("main", "int main(void) { return f(); }", `old/libx.so.1 ${runpath("$ORIGIN/old")}`);
    const real = (folder) => w.run("./main", [], { env: { LD_LIBRARY_PATH: folder } });
    expect([real("good").status, w.json("diff old good --program ./main").breaks]).toEqual([0, []]);
    expect(w.json("diff old bad --program ./main").breaks).toMatchObject([
      { message: real("bad").stderr.trim(), hints: [expect.stringContaining("bad/libx.so.1 no longer exports it")] },
    ]);
    expect(w.inspect("diff old bad/libx.so.1")).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("two of one kind"),
    });
  });

  test.skipIf(lacks("xz"))("the new side's path may lead into an archive, however small", ({ w }) => {
    w.program("main", MAIN, `${w.lib("old/libx.so", BOTH)} ${runpath("$ORIGIN/old")}`);
    w.lib("new/libx.so", "int f(void) { return 0; }");
    w.tool("tar", ["-cJf", "new.tar.xz", "new"]);
    const message = w.run("./main", [], { env: { LD_LIBRARY_PATH: "new" } }).stderr.trim();
    expect(w.json("diff ./main --new-library-path new.tar.xz/new").breaks).toMatchObject([{ message }]);
  });

  test("a preload that comes before ASan's runtime breaks", ({ w }) => {
    w.lib("wrap.so");
    w.program("main", undefined, "-fsanitize=address");
    const { breaks } = w.json("diff ./main --new-preload ./wrap.so");
    expect(breaks).toMatchObject([{ kind: "sanitizer-order" }]);
    expect(w.run("./main", [], { env: { LD_PRELOAD: "./wrap.so" } }).stderr).toContain(breaks[0].message);
  });

  test("a library that both sides lack hides no new failure", ({ w }) => {
    w.program("main", MAIN, `${w.lib("old/libx.so", BOTH)} ${w.lib("gone/libgone.so")} ${runpath("$ORIGIN/old")}`);
    w.lib("new/libx.so", "int f(void) { return 0; }");
    expect(w.run("./main", [], { env: { LD_LIBRARY_PATH: "new:gone" } }).stderr).toContain("undefined symbol: g");
    expect(w.json("diff ./main --new-library-path new")).toMatchObject({
      breaks: [{ symbol: "g" }],
      notes: [expect.stringContaining("both sides")],
    });
  });

  test("two folders are compared file by file, and judged as wholes", ({ w }) => {
    const host =
      "#include <dlfcn.h>\nint api, more; int main(int n, char **words) { return !dlopen(words[1], RTLD_NOW); }";
    w.program("old/host", host, "-rdynamic");
    w.lib("old/p.so", "extern int api; int *use = &api;");
    w.lib("old/lib/libx.so.1.0", BOTH, "-Wl,-soname,libx.so.1");
    w.tool("cp", ["-r", "old", "new"]);
    expect(w.json("diff old new")).toMatchObject({ status: 0, verdict: "same" });

    w.tool("mv", ["new/lib/libx.so.1.0", "new/lib/libx.so.1.1"]);
    w.lib("new/p.so", "extern int more; int *use = &more;");
    expect(w.run("new/host", ["new/p.so"]).status).toBe(0);
    expect(w.json("diff old new")).toMatchObject({
      status: 1,
      verdict: "differs",
      libraries: [
        { change: "replaced", new: "new/p.so" },
        { change: "moved", new: "new/lib/libx.so.1.1" },
      ],
    });

    w.lib("new/p.so", "extern int mroe; int *use = &mroe;");
    expect(w.run("new/host", ["new/p.so"]).status).toBe(1);
    expect(w.json("diff old/ new/").breaks).toMatchObject([
      { kind: "undefined-symbol", file: "new/p.so", symbol: "mroe" },
    ]);
    expect(w.inspect("diff ./old new/p.so")).toMatchObject({ status: 2, stderr: expect.stringContaining("one kind") });
  });
});

describe.skipIf(lacks("gcc"))("diff --exports", () => {
  const changes = (w, words) =>
    w.json(`diff --exports ${words}`).exports.map(({ change, symbol, version }) => [change, symbol ?? version]);
  const VERSIONED =
    '__asm__(".symver f1,f@V1"); __asm__(".symver f2,f@@V2"); int f1(void) { return 0; } int f2(void) { return 0; }';

  test.for([
    ["a new symbol", BOTH, "V1 { global: f; g; local: *; };", [["added", "g"]]],
    ["a new default version beside the old", VERSIONED, "V1 { global: f; local: *; }; V2 { f; } V1;", [["added", "f"]]],
    [
      "an IFUNC",
      'static int g(void) { return 0; } static void *r(void) { return g; } int f(void) __attribute__((ifunc("r")));',
      "V1 { f; };",
      [],
    ],
    [
      "a symbol moved to another version",
      BOTH,
      "V1 { local: *; }; V2 { f; };",
      [
        ["lost", "f"],
        ["added", "f"],
      ],
    ],
    [
      "a version renamed",
      BOTH,
      "V2 { global: f; local: *; };",
      [
        ["version-lost", "V1"],
        ["lost", "f"],
        ["added", "f"],
      ],
    ],
    ["a function that is now data", "int f;", "V1 { f; };", [["type", "f"]]],
  ])("fails exactly when an old program does: %s", ([, source, script, expected], { w }) => {
    const old = w.lib("old/libx.so", BOTH, w.versions("V1 { global: f; local: *; };"));
    w.program("main", "int f(void); int main(void) { return f(); }", old);
    w.lib("new/libx.so", source, w.versions(script));
    const fails = w.run("./main", [], { env: { LD_LIBRARY_PATH: "new" } }).status !== 0;
    expect(w.inspect("diff --exports old/libx.so new/libx.so").status).toBe(fails ? 1 : 0);
    expect(changes(w, "old/libx.so new/libx.so")).toEqual(expected);
  });

  test.skipIf(lacks("tar"))("pairs the libraries of two packages across their renames", ({ w }) => {
    w.lib("x-1.0/lib/libx.so.1.0", "int v[2];", "-Wl,-soname,libx.so.1");
    w.link("libx.so.1.0", "x-1.0/lib/libx.so.1");
    w.lib("x-1.0/lib/libgone.so", "int gone;");
    w.lib("x-1.0/libs/liby-0123abcd.so.3", BOTH);
    w.lib("x-2.0/lib/libx.so.2.0", "int v[1];", "-Wl,-soname,libx.so.2");
    w.lib("x-2.0/libs/liby-4567cdef.so.3", BOTH);
    for (const name of ["x-1.0", "x-2.0"]) w.tool("tar", ["czf", `${name}.tgz`, name]);
    const expected = [
      ["lost", "gone"],
      ["soname", null],
      ["size", "v"],
      ["soname", null],
    ];
    expect(changes(w, "x-1.0.tgz x-2.0.tgz")).toEqual(expected);
    expect(changes(w, "x-1.0 x-2.0")).toEqual(expected);
    expect(w.inspect("diff --exports x-1.0.tgz x-2.0.tgz")).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/^BREAKS.*8 → 4 bytes/s),
    });
    expect(w.inspect("diff --exports x-1.0.tgz x-1.0").status).toBe(0);
  });

  test("a host's exports count, and its copies of a library's variables do not", ({ w }) => {
    const host = (rest, use = "0") => `#include <dlfcn.h>\n#include <stdio.h>\n${rest}
      int main(void) { return !dlopen("./plugin.so", RTLD_NOW) + ${use}; }`;
    w.lib("plugin.so", "extern int api; int *use = &api;");
    w.program("old/host", host("int api;", "!stderr"), "-rdynamic");
    w.program("kept/host", host("int api;"), "-rdynamic");
    w.program("lost/host", host(""), "-rdynamic");
    w.program("old/tool", "int unused; int main(void) { return 0; }", "-rdynamic");
    for (const folder of ["kept", "lost"])
      expect(w.inspect(`diff --exports old ${folder}`).status).toBe(w.run(`${folder}/host`).status);
    expect(changes(w, "old lost")).toEqual([["lost", "api"]]);
    expect(w.json("diff old/host lost/host").verdict).toBe("users-break");
  });

  const runsWith = (w, folder) => w.run("./main", [], { env: { LD_LIBRARY_PATH: folder } }).status === 0;

  test.skipIf(lacks("aarch64-linux-gnu-gcc"))("a library for another architecture is lost to its users", ({ w }) => {
    w.program("main", MAIN, w.lib("old/libx.so", BOTH));
    w.lib("new/libx.so", BOTH, "", "aarch64-linux-gnu-gcc");
    expect([runsWith(w, "old"), runsWith(w, "new")]).toEqual([true, false]);
    expect(w.json("diff --exports old new")).toMatchObject({
      status: 1,
      exports: [{ change: "architecture", new: "aarch64" }],
    });
  });

  test("a library whose SONAME link is gone is lost to its users", ({ w }) => {
    w.program("main", MAIN, w.lib("old/libx.so.1.0", BOTH, "-Wl,-soname,libx.so.1"));
    w.link("libx.so.1.0", "old/libx.so.1");
    w.copy("old/libx.so.1.0", "new/libx.so.1.0");
    expect([runsWith(w, "old"), runsWith(w, "new")]).toEqual([true, false]);
    for (const command of ["diff --exports", "diff"])
      expect(w.json(`${command} old new`)).toMatchObject({
        status: 1,
        exports: [{ change: "link-lost", old: "libx.so.1" }],
      });
    w.link("libx.so.1.0", "new/libx.so.1");
    expect([runsWith(w, "new"), w.inspect("diff --exports old new").status]).toEqual([true, 0]);
  });

  test.for([
    ["needs", true, "int g(void) { return 0; }", "moved"],
    ["does not need", false, "int g(void) { return 0; }", "lost"],
    ["needs, as a variable", true, "int g;", "lost"],
  ] as const)("a symbol goes to a library that the new build %s", ([, isNeeded, source, change], { w }) => {
    w.program("main", MAIN, w.lib("old/libx.so", BOTH));
    const core = w.lib("new/libcore.so", source);
    w.lib("new/libx.so", "int f(void) { return 0; }", isNeeded ? core : "");
    expect(w.inspect("diff --exports old new").status).toBe(runsWith(w, "new") ? 0 : 1);
    expect(changes(w, "old/libx.so new/libx.so")).toEqual([[change, "g"]]);
  });

  test("two folders without a library are no answer", ({ w }) => {
    for (const name of ["old/README", "new/README"]) w.write(name, "text");
    expect(w.inspect("diff --exports old new").status).toBe(2);
  });
});

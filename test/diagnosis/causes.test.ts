// Each fault is first shown on the real loader. Where the fix is a command, it is run, and the real program must start.

import { chmodSync } from "node:fs";
import { describe, expect } from "vitest";
import { buildHost, calls } from "../harness/agree";
import { test } from "../harness/fixture";
import { buildRoot } from "../harness/root";
import { LIBC, lacks } from "../harness/tools";
import { EMPTY_MAIN, rpath, runpath } from "../harness/workspace";

const USES_F = "int f(void); int main(void) { return f(); }";
const F = "int f(void) { return 0; }";
const NOW = "-Wl,-z,now";

/** The variable is set inside the shell, which might not start with it. */
const shell = (w, command, { LD_LIBRARY_PATH = "" } = {}) =>
  w.run("sh", ["-c", `export LD_LIBRARY_PATH="$1"; ${command}`, "sh", LD_LIBRARY_PATH], {
    env: { PATH: `${process.env.PATH}:/sbin` },
  });

/** The one problem of a program that really fails, with its hints as one text. */
function diagnose(w, { program = "./app", libraryPath = undefined } = {}) {
  const env = libraryPath ? { LD_LIBRARY_PATH: libraryPath } : {};
  const real = w.run(program, [], { env });
  expect(real.status).not.toBe(0);
  const words = [program, "main", "--explain"];
  const { status, problems } = w.json([...words, ...(libraryPath ? ["--library-path", libraryPath] : [])]);
  expect([status, new Set(problems.map(({ key }) => key)).size]).toEqual([1, 1]);
  const [problem] = problems;
  return { ...problem, hint: problem.hints.join(" "), said: real.stderr, program, env };
}

/** A command that sets a variable starts the program itself. One that changes a file leaves that to the user. */
function expectCommandMends(w, { command, hints, program, env }) {
  expect(hints.at(-1)).toContain(command);
  expect(shell(w, command, env)).toMatchObject({ status: 0, stderr: "" });
  if (!command.startsWith("LD_")) expect(w.run(program, [], { env })).toMatchObject({ status: 0, stderr: "" });
}

describe.skipIf(lacks("gcc", "patchelf"))("an older copy hides the good one", () => {
  function build(w, flags = "") {
    w.program("app", USES_F, `${w.lib("lib/libj.so.1", F, flags)} ${runpath("$ORIGIN/lib")} ${NOW}`);
  }

  test.for(["old", "it's $old"])("on the library path, in %s", (folder, { w }) => {
    build(w);
    w.lib(`${folder}/libj.so.1`, "int g;");
    const problem = diagnose(w, { libraryPath: `${folder}:other's` });
    expect(problem.said).toContain("undefined symbol: f");
    expect(problem.hint).toContain(`${folder}/libj.so.1`);
    expect(problem.hint).toMatch(/lib\/libj.so.1 has it.*LD_LIBRARY_PATH.*before.*RUNPATH/);
    expect([...problem.hints, ...problem.otherHints].join()).not.toMatch(/not loaded|Did you mean/);
    expectCommandMends(w, problem);
  });

  test("in a folder that the program needs for another library", ({ w }) => {
    const other = w.lib("old/libk.so");
    w.program("app", USES_F, `${w.lib("lib/libj.so.1", F)} ${other} ${runpath("$ORIGIN/lib")} ${NOW}`);
    w.lib("old/libj.so.1");
    expectCommandMends(w, diagnose(w, { libraryPath: "old" }));
  });

  test("on an RPATH, which no variable outranks", ({ w }) => {
    w.program("app", USES_F, `${w.lib("lib/libj.so.1", F)} ${rpath("$ORIGIN/old:$ORIGIN/lib")} ${NOW}`);
    w.lib("old/libj.so.1");
    expectCommandMends(w, diagnose(w));
  });

  test("on an RPATH, with no SONAME and no search path to the good one", ({ w }) => {
    w.bareLib("good/libj.so", F);
    w.program("app", USES_F, `-Lgood -lj ${rpath("$ORIGIN/lib")}`);
    w.bareLib("lib/libj.so");
    expectCommandMends(w, diagnose(w));
  });

  test("that lacks a version", ({ w }) => {
    build(w, w.versions("V2 { f; };"));
    w.lib("old/libj.so.1", F, w.versions("V1 { f; };"));
    const problem = diagnose(w, { libraryPath: "old" });
    expect(problem.said).toContain("`V2' not found");
    expectCommandMends(w, problem);
  });

  test.skipIf(lacks("g++"))("a bundled libstdc++ hides the system's", ({ w }) => {
    w.program(
      "app",
      "#include <string>\nint main() { return std::string(40, 'x').empty(); }",
      rpath("$ORIGIN/lib"),
      "g++",
    );
    w.lib("lib/libstdc++.so.6", "int x;", w.versions("GLIBCXX_3.4 { x; };"));
    const problem = diagnose(w);
    expect(problem.hint).toContain("/lib/x86_64-linux-gnu/libstdc++.so.6");
    expectCommandMends(w, problem);
  });

  test("a copy that would break something else is named, and no command is given", ({ w }) => {
    const both = w.lib("lib/libj.so.1", `${F} int g(void) { return 0; }`);
    w.program("app", "int f(), g(); int main(void) { return f() + g(); }", `${both} ${runpath("$ORIGIN/lib")} ${NOW}`);
    w.lib("lib/libj.so.1", F);
    w.lib("old/libj.so.1", "int g(void) { return 0; }");
    expect(w.run("./app").status).toBe(127);
    expect(diagnose(w, { libraryPath: "old" })).toMatchObject({
      command: null,
      hint: expect.stringContaining("lib/libj.so.1"),
    });
  });
});

describe.skipIf(lacks("gcc"))("a SONAME link", () => {
  function build(w) {
    const library = w.lib("lib/libf.so.1.2.3", F, "-Wl,-soname,libf.so.1");
    w.program("app", USES_F, `${library} ${runpath("$ORIGIN/lib")}`);
  }

  test.for([
    ["is missing", () => {}, /^ln -s libf.so.1.2.3 /],
    ["dangles", (w) => w.link("libf.so.1.2.2", "lib/libf.so.1"), /^ln -sfn libf.so.1.2.3 /],
    ["became a text file", (w) => w.write("lib/libf.so.1", "libf.so.1.2.3"), /^ln -sfn libf.so.1.2.3 /],
    ["became an empty file", (w) => w.write("lib/libf.so.1", ""), /^ln -sfn libf.so.1.2.3 /],
  ])("%s", ([, spoil, command], { w }) => {
    build(w);
    spoil(w);
    const problem = diagnose(w);
    expect(problem.command).toMatch(command);
    expectCommandMends(w, problem);
  });

  test.for(["lost", "flattened"])("is mended with all the others that were %s", (how, { w }) => {
    const build = (name, flags = "") => {
      if (how === "flattened") w.write(`lib/${name}.so.1`, `${name}.so.1.0`);
      return w.lib(`lib/${name}.so.1.0`, "", `-Wl,-soname,${name}.so.1 ${runpath("$ORIGIN")} ${flags}`);
    };
    const outer = build("libouter", build("libinner"));
    w.program("app", EMPTY_MAIN, `${outer} ${build("libnext")} ${runpath("$ORIGIN/lib")}`);
    expect(w.run("./app").status).toBe(127);
    expectCommandMends(w, { ...w.json("deps ./app").files[0].problems[0], program: "./app" });
  });

  test.for(["", F])("goes to the build that works, where a higher-numbered one has only %j", (source, { w }) => {
    const library = w.lib("lib/libf.so.1.9", `${F} int g() { return 0; }`, "-Wl,-soname,libf.so.1");
    w.program("app", "int f(), g(); int main(void) { return f() + g(); }", `${library} ${runpath("$ORIGIN/lib")}`);
    w.lib("lib/libf.so.1.10", source, "-Wl,-soname,libf.so.1");
    expectCommandMends(w, diagnose(w));
  });

  test("is never made to another major version", ({ w }) => {
    build(w);
    w.delete("lib/libf.so.1.2.3");
    w.lib("lib/libf.so.2", F);
    expect(diagnose(w)).toMatchObject({ command: null, hint: expect.stringContaining("libf.so.2") });
  });

  test.for([
    ["in an earlier folder", "new"],
    ["beside the older one", "lib"],
  ])("is missing for a newer build %s", ([, folder], { w }) => {
    const flags = (script) => `-Wl,-soname,libcxx.so.6 ${w.versions(script)}`;
    const newer = w.lib(`${folder}/libcxx.so.6.0.32`, F, flags("CXX_3.4 { }; CXX_3.4.32 { f; };"));
    w.lib("lib/libcxx.so.6.0.30", "", flags("CXX_3.4 { };"));
    w.link("libcxx.so.6.0.30", "lib/libcxx.so.6");
    w.program("app", USES_F, `${newer} ${runpath("$ORIGIN/lib")}`);
    const problem = diagnose(w, { libraryPath: "new" });
    expect(problem.command).toMatch(/^ln -s.* libcxx.so.6.0.32 /);
    expectCommandMends(w, problem);
  });
});

describe.skipIf(lacks("gcc", "patchelf"))("a library that no search path leads to", () => {
  test("in the lib of an installation that the program lies deep in", ({ w }) => {
    const program = "sdk/lib/targets/x86/tools/bin/app";
    w.program(program, USES_F, w.lib("sdk/lib/libf.so.1-stable", F));
    expectCommandMends(w, diagnose(w, { program }));
  });

  test.for(["pkg/bin", "pkg/lib", "pkg/lib64/deep", "pkg/bin/.libs"])("in %s", (folder, { w }) => {
    w.program("pkg/bin/app", USES_F, w.lib(`${folder}/libf.so.1`, F));
    const problem = diagnose(w, { program: "pkg/bin/app" });
    expect(problem.hint).toContain("-Wl,-rpath,'$ORIGIN");
    expectCommandMends(w, problem);
  });

  test("RUNPATH is not inherited", ({ w }) => {
    const outer = w.lib("lib/libouter.so", "", w.lib("lib/libinner.so"));
    w.program("app", EMPTY_MAIN, `${outer} ${runpath("$ORIGIN/lib")}`);
    const problem = diagnose(w);
    expect(problem.hint).toContain("RUNPATH is not inherited");
    expectCommandMends(w, problem);
  });

  test.for([
    ["$ORIGIN/$LIB", /\$ORIGIN\/\$LIB.*\/lib\/x86_64-linux-gnu/],
    ["RIGIN/lib", /RIGIN\/lib.*make/],
  ])("the run path %s", ([list, hint], { w }) => {
    w.program("app", USES_F, `${w.lib("lib/libf.so.1", F)} ${runpath(list)}`);
    const problem = diagnose(w);
    expect(problem.hint).toMatch(hint);
    expectCommandMends(w, problem);
  });

  test("a preload with $LIB is shown as expanded", ({ w }) => {
    w.program("app");
    const preload = `${w.dir}/$LIB/wrap.so`;
    expect(w.run("./app", [], { env: { LD_PRELOAD: preload } }).stderr).toContain("cannot be preloaded");
    expect(w.json(["./app", "x", "--dlopen", preload]).problems[0].hints.join()).toContain(
      `${w.dir}/lib/x86_64-linux-gnu/wrap.so`,
    );
  });

  test("a build that would fail in another way is not offered", ({ w }) => {
    w.program("app", USES_F, w.lib("lib/libf.so.1", F, w.versions("V2 { f; };")));
    w.lib("lib/libf.so.1", F, w.versions("V1 { f; };"));
    expect(w.run("./app", [], { env: { LD_LIBRARY_PATH: "lib" } }).status).toBe(1);
    const problem = diagnose(w);
    expect(problem.command).toBeNull();
    expect(problem.hint).not.toContain("-rpath");
  });

  test("a fix that is not the last says what will still fail", ({ w }) => {
    w.program("app", EMPTY_MAIN, w.lib("lib/libouter.so", "", w.lib("gone/libinner.so")));
    w.delete("gone");
    const { command, hint } = diagnose(w);
    expect(shell(w, command).stderr).toContain("libinner.so: cannot open");
    expect(hint).toContain("libinner.so");
  });
});

describe.skipIf(lacks("gcc"))("an undefined function that is never called", () => {
  const IDLE = "int debug(void); int idle(void) { return debug(); }";
  const problemOf = (w) => ({ ...w.json("deps ./app").files[0].problems[0], program: "./app" });

  test.for(["far/libf.so.1", "lib/libf.so.1.0"])("does not hide the fix for %s, and is named", (path, { w }) => {
    w.program("app", USES_F, `${w.lib(path, F + IDLE, "-Wl,-soname,libf.so.1")} ${runpath("$ORIGIN/lib")}`);
    const problem = problemOf(w);
    expect(problem.hints.join()).toMatch(/then loads.*debug/);
    expectCommandMends(w, problem);
  });

  test("nor does one in the file that needs the library", ({ w }) => {
    const user = w.lib("libuser.so", `int f(void); int g(void) { return f(); } ${IDLE}`, w.lib("far/libf.so", F));
    w.program("app", "int g(void); int main(void) { return g(); }", `${user} ${runpath("$ORIGIN")}`);
    expectCommandMends(w, problemOf(w));
  });

  test("does hide it where the library binds at once", ({ w }) => {
    w.program("app", USES_F, w.lib("far/libf.so", F + IDLE, NOW));
    expect(w.run("./app", [], { env: { LD_LIBRARY_PATH: "far" } }).status).toBe(127);
    expect(problemOf(w).command).toBeNull();
  });
});

describe.skipIf(lacks("gcc", "patchelf"))("a library that is installed in the wrong way", () => {
  test.for([
    ["~/lib", /not expanded/],
    ["$HOME/lib", /not expanded/],
    ["far/lib/libf.so.1", /is a file/],
    ["far/lib\r", /carriage return/],
    ['"far/lib"', /quote/],
  ])("LD_LIBRARY_PATH=%j", ([libraryPath, hint], { w }) => {
    w.program("a/b/c/d/app", USES_F, w.lib("far/lib/libf.so.1", F));
    const env = { LD_LIBRARY_PATH: libraryPath, HOME: w.path("far") };
    expect(w.run("a/b/c/d/app", [], { env }).status).toBe(127);
    const [problem] = w.json("deps a/b/c/d/app", { env }).files[0].problems;
    expect(problem.hints[0]).toMatch(hint);
    expectCommandMends(w, { ...problem, env });
  });

  test.for(["dist", "dist/other"])(
    "it is needed by its path in the build folder, and is now in %s",
    (folder, { w }) => {
      w.program("dist/app", USES_F, `${w.bareLib("build/libf.so", F)} ${runpath("$ORIGIN")}`);
      w.copy("build/libf.so", `${folder}/libf.so`);
      w.delete("build");
      expectCommandMends(w, diagnose(w, { program: "dist/app" }));
    },
  );

  test("it lacks its link, and no search path leads to it", ({ w }) => {
    w.program("app", USES_F, w.lib("libf.so", F, "-Wl,-soname,libf.so.1"));
    expect(shell(w, diagnose(w).command)).toMatchObject({ status: 0, stderr: "" });
  });

  test("the folder of a package's own libraries was left out", ({ w }) => {
    w.program("pkg/app", USES_F, `${w.lib("pkg.libs/libf-1a2b.so", F)} ${runpath("$ORIGIN/../pkg.libs")}`);
    w.delete("pkg.libs");
    expect(diagnose(w, { program: "pkg/app" }).hint).toContain(`${w.path("pkg.libs")}, which is not there`);
  });

  test("only its link was copied", ({ w }) => {
    w.program("app", USES_F, `${w.lib("lib/libf.so.1", F)} ${runpath("$ORIGIN/lib")}`);
    w.delete("lib");
    w.link("/build/libf.so.1.2", "lib/libf.so.1");
    expect(diagnose(w).hint).toContain("is a link to /build/libf.so.1.2, which is not there");
  });

  test("the distribution has added t64 to its name", ({ w }) => {
    w.program("app", USES_F, `${w.lib("lib/libf.so.1", F)} ${runpath("$ORIGIN/lib")}`);
    w.delete("lib");
    w.lib("lib/libf.so.1t64", F);
    expectCommandMends(w, diagnose(w));
  });

  test.for(["with", "without"])("another major was linked to its name, %s versions", (how, { w }) => {
    const versions = (script) => (how === "with" ? w.versions(script) : "");
    w.program("app", USES_F, `${w.lib("libs.so.1.1", F, versions("S_1_1 { f; };"))} ${runpath("$ORIGIN")}`);
    w.delete("libs.so.1.1");
    w.link(w.lib("libs.so.3", "int other;", versions("S_3 { other; };")), "libs.so.1.1");
    expect(diagnose(w).hint).toMatch(/libs.so.1.1 is really libs.so.3.*Install the real/);
  });

  test("it belongs to the GPU's driver, and its stub is not offered", ({ w }) => {
    w.program("bin/app", USES_F, w.lib("lib64/stubs/libnvcuvid.so.1", F));
    expect(diagnose(w, { program: "bin/app" })).toMatchObject({
      command: null,
      hint: expect.stringContaining("driver"),
    });
  });
});

describe.skipIf(lacks("gcc", "patchelf"))("a file that stops the search", () => {
  test("is taken out of the way when a good one comes later", ({ w }) => {
    w.program("app", USES_F, `${w.lib("lib/libf.so.1", F)} ${rpath("$ORIGIN/bad:$ORIGIN/lib")}`);
    w.write("bad/libf.so.1", "<html>404</html>".repeat(9));
    expectCommandMends(w, diagnose(w));
  });

  test.skipIf(lacks("/usr/lib/gcc"))("is never removed from a system folder", ({ w }) => {
    buildHost(w);
    expect(calls(w, ["open gcc 2"])[0]).toContain("cannot read file data");
    const [{ hints, command }] = w.json("gcc f --program ./host").problems;
    expect([command, hints.join()]).toEqual([null, expect.not.stringMatching(/remove|replace|install/i)]);
  });

  test("a version need remains for a library that is no longer needed", ({ w }) => {
    w.program("app", USES_F, `${w.lib("libf.so.1", F, w.versions("V1 { f; };"))} ${runpath("$ORIGIN")}`);
    w.tool("patchelf", ["--remove-needed", "libf.so.1", "app"]);
    const problem = diagnose(w);
    expect(problem.said).toContain("needed != NULL");
    expectCommandMends(w, problem);
  });
});

describe.skipIf(lacks("gcc", "g++", "patchelf"))("how a library was built", () => {
  test("without RTTI", ({ w }) => {
    const base = "struct Base { virtual ~Base(); };";
    const source = `${base} struct Derived : Base {}; int main() { delete new Derived; }`;
    w.program("app", source, `${w.lib("libb.so", `${base} Base::~Base() {}`, "", "g++")} ${runpath("$ORIGIN")}`, "g++");
    w.lib("libb.so", `${base} Base::~Base() {}`, "-fno-rtti", "g++");
    const { said, hint } = diagnose(w);
    expect(said).toContain("_ZTI4Base");
    expect(hint).toMatch(/libb.so.*-fno-rtti/);
  });

  test("as C++, but linked by gcc", ({ w }) => {
    const source = `#include <iostream>\n#include <cmath>
      extern "C" int f() { try { throw std::string(40, 'x'); } catch (std::exception &) {} catch (...) {}
      volatile double x = 0; std::cout << ""; return std::sin(x); }`;
    w.tool("gcc", ["-shared", "-fPIC", w.write("f.cc", source), "-o", "libf.so"]);
    w.program("app", USES_F, `-L. -lf ${runpath("$ORIGIN")} ${NOW}`);
    const problem = diagnose(w);
    expect(problem.hint).toContain("g++");
    expect(w.inspect("./app main").stdout.match(/patchelf/g)).toHaveLength(1);
    const { findings } = w.json("check app");
    expect(findings).toMatchObject([
      { rule: "undefined-symbol", symbols: expect.arrayContaining(["sin", "_ZSt4cout"]) },
    ]);
    // A stored baseline that lacks one of the symbols does not hide it behind the others.
    const entries = w.inspect("check app --format ignore").stdout.split("\n");
    w.write("known.txt", entries.filter((entry) => !entry.includes("_ZSt4cout")).join("\n"));
    expect(w.json("check app --ignore-file known.txt").findings).toMatchObject([{ symbols: ["_ZSt4cout"] }]);
    expectCommandMends(w, problem);
  });

  test("without -lm", ({ w }) => {
    w.lib("libf.so", "double sin(double); int f(void) { return sin(0); }");
    w.program("app", USES_F, `-L. -lf ${runpath("$ORIGIN")}`);
    const problem = diagnose(w);
    expect(problem.hint).toContain("-lm");
    expectCommandMends(w, problem);
  });

  test.for([
    ["bfd", "V1 { global: g; local: *; };"],
    ["bfd", "{ global: g; local: *; };"],
    ["lld", "{ global: g; local: *; };"],
  ])("with a version script that hides the function (%s, %s)", ([linker, script], { w }) => {
    w.program("app", USES_F, `${w.lib("libf.so", F)} ${runpath("$ORIGIN")}`);
    w.lib("libf.so", `${F} int g;`, `-fuse-ld=${linker} ${w.versions(script)}`);
    expect(diagnose(w).hint).toMatch(/version script.*global:/);
  });

  test("for coverage, but linked without that flag", ({ w }) => {
    w.tool("gcc", ["-c", "-fPIC", "--coverage", w.write("f.c", F)]);
    w.program("app", USES_F, `${w.lib("libf.so", "", "f.o")} ${runpath("$ORIGIN")} ${NOW}`);
    expect(diagnose(w).hint).toContain("--coverage");
    w.lib("libf.so", "", "f.o --coverage");
    expect(w.run("./app").status).toBe(0);
  });

  test.for([
    ["int A::g() { return n; }", /only declared/],
    ["inline int A::g() { return n; } int h(A *a) { return a->g(); }", /No library/],
  ])("with a member that is never defined: %s", ([source, hint], { w }) => {
    const library = w.lib("libf.so", `struct A { static int n; int g(); }; ${source}`, "", "g++");
    w.program("app", EMPTY_MAIN, `${library} ${runpath("$ORIGIN")}`);
    expect(diagnose(w).hint).toMatch(hint);
  });

  test("from objects that call what glibc now keeps only for old files", ({ w }) => {
    const library = w.lib("libf.so", "int __pow_finite(); void *p = __pow_finite;", "-lm");
    w.program("app", EMPTY_MAIN, `${library} ${runpath("$ORIGIN")}`);
    expect(diagnose(w).hint).toMatch(/__pow_finite@GLIBC_2.15.*Compile/);
  });

  test.for([
    ["libpython9.so", /It is in libpython9.so.*interpreter/],
    ["libxsan.so", /^Link libf.so with the source/],
  ])("with a name that only %s has, which is not for linking", ([name, hint], { w }) => {
    w.lib(name, "int theirs;");
    w.program("app", EMPTY_MAIN, `${w.lib("libf.so", "extern int theirs; int *p = &theirs;")} ${runpath("$ORIGIN")}`);
    expect(w.run("./app", [], { env: { LD_PRELOAD: name } }).status).toBe(0);
    const problem = diagnose(w);
    expect(problem.hint).toMatch(hint);
    expect(problem.otherHints.join()).not.toContain("No library");
  });

  test("before the function was added", ({ w }) => {
    const uses = "int png_set_jump(void); int main(void) { return png_set_jump(); }";
    w.program("app", uses, `${w.lib("libimage.so", "int png_set_jump() { return 0; }")} ${runpath("$ORIGIN")}`);
    w.lib("libimage.so", "int png_read, png_write;");
    expect(diagnose(w).hint).toMatch(/libimage.so.*png_/);
  });
});

describe.skipIf(lacks("gcc", "glibc 2.36"))("the C library", () => {
  test("of another release, on the library path", ({ w }) => {
    w.program("app");
    // A later libc needs a name that this loader does not have.
    w.copy(LIBC, "other/libc.so.6");
    w.patch("other/libc.so.6", (bytes) => {
      bytes.write("release version 2.41", bytes.indexOf("release version 2.36"));
      bytes.write("__tunable_get_new", bytes.indexOf("__tunable_get_val"));
    });
    const problem = diagnose(w, { libraryPath: "other" });
    expect(`${problem.cause} ${problem.hint}`).toMatch(/2\.41.*2\.36|2\.36.*2\.41/);
    expect(problem.hint).not.toMatch(/-lc\b/);
    expectCommandMends(w, problem);
  });

  test("that lacks a private name is never to be replaced", ({ w }) => {
    w.program("app", "int __libc_fatal(); int main(int n) { return n > 1 && __libc_fatal(); }", NOW);
    w.patch("app", (bytes) => bytes.write("__libc_gonee", bytes.indexOf("__libc_fatal")));
    expect(diagnose(w).hint).toMatch(/Rebuild app.*Do not replace/);
  });

  test.skipIf(lacks("aarch64-linux-gnu-gcc"))("of another machine is not to be installed", ({ w }) => {
    w.program("app", EMPTY_MAIN, "", "aarch64-linux-gnu-gcc");
    expect(w.json("deps ./app").files[0].problems[0].hints[0]).toMatch(/for aarch64, and this system is x86-64/);
  });

  test("is as new as its newest part", ({ w }) => {
    w.program("app", USES_F, w.lib("far/libm.so.6", F, w.versions("GLIBC_2.38 { f; };")));
    expect(diagnose(w).hint).toContain("goes up to GLIBC_2.36");
  });

  test("that is too old is never to be replaced", ({ w }) => {
    w.program("app");
    w.patch("app", (bytes) => bytes.write("GLIBC_2.99", bytes.indexOf("GLIBC_2.34")));
    const { hint, command } = diagnose(w);
    expect([hint, command]).toEqual([expect.stringMatching(/GLIBC_2.36.*__libc_start_main/), null]);
    expect(hint).not.toMatch(/Install a newer/);
  });
});

describe.skipIf(lacks("gcc", "root", "chroot", "ldconfig"))("an image", () => {
  function expectMends(w, program, pattern) {
    expect(w.run("chroot", ["root", program]).status).toBe(127);
    const [{ command }] = w.json(`deps ${program} --root root`).files[0].problems;
    expect(command).toMatch(pattern);
    expect(shell(w, command).status).toBe(0);
    expect(w.run("chroot", ["root", program]).status).toBe(0);
  }

  test("that has its loader, and no link to it", ({ w }) => {
    buildRoot(w);
    w.delete("root/lib64");
    w.program("root/bin/app");
    expectMends(w, "/bin/app", /ln -s \/lib\/x86_64-linux-gnu\/ld-linux-x86-64.so.2 root\/lib64\//);
  });

  test.for(["libf.so.1", "libf.so.1.2"])("whose cache does not know %s yet", (name, { w }) => {
    buildRoot(w);
    w.tool("ldconfig", ["-r", "root"]);
    w.program("root/bin/app", USES_F, w.lib(`root/opt/a/${name}`, F, "-Wl,-soname,libf.so.1"));
    expectMends(w, "/bin/app", /^ldconfig -r root$/);
  });

  test.for(["1.1", "1.3", "1"])("with a good libf.so.1.2 beside the cached libf.so.%s", (number, { w }) => {
    buildRoot(w);
    w.lib(`root/opt/a/libf.so.${number}`, "", "-Wl,-soname,libf.so.1");
    w.tool("ldconfig", ["-r", "root"]);
    w.program("root/bin/app", USES_F, w.lib("root/opt/a/libf.so.1.2", F, "-Wl,-soname,libf.so.1"));
    const [{ command, hints }] = w.json("/bin/app main --root root").problems;
    const startsAfterLdconfig = () => shell(w, "ldconfig -r root; /usr/sbin/chroot root /bin/app").status === 0;
    expect(command).toBe(startsAfterLdconfig() ? "ldconfig -r root" : null);
    if (command) return;
    expect(hints[0]).toContain(`/opt/a/libf.so.${number} wins`);
    w.delete(`root/opt/a/libf.so.${number}`);
    expect(startsAfterLdconfig()).toBe(true);
  });
});

test.skipIf(lacks("gcc", "root", "setcap"))("file capabilities put a program in secure mode", ({ w }) => {
  w.program("app", USES_F, `${w.lib("lib/libf.so.1", F)} ${runpath("$ORIGIN/lib")}`);
  chmodSync(w.path("lib"), 0o755);
  expect(w.run("./app", [], { uid: 65534 }).status).toBe(0);
  w.tool("setcap", ["cap_net_raw+ep", "app"]);
  expect(w.run("./app", [], { uid: 65534 }).stderr).toContain("libf.so.1: cannot open");
  const [{ hints }] = w.json("deps ./app --secure").files[0].problems;
  expect(hints[0]).toMatch(/[Ss]ecure mode.*\$ORIGIN/);

  const flag = /-Wl,-rpath,\S+?(?=[.,]? )/.exec(`${hints.join(" ")} `)[0];
  w.program("app", USES_F, `lib/libf.so.1 ${flag}`);
  w.tool("setcap", ["cap_net_raw+ep", "app"]);
  expect(w.run("./app", [], { uid: 65534 }).status).toBe(0);
});

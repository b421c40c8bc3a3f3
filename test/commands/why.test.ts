// Every text here is what a real program printed, changed only as a log or a terminal would change it.

import { chmodSync } from "node:fs";
import { describe, expect } from "vitest";
import { sectionOffset } from "../harness/elf-edit";
import { test } from "../harness/fixture";
import { lacks } from "../harness/tools";
import { EMPTY_MAIN, PROJECT, rpath, runpath } from "../harness/workspace";

const PYTHON = "/usr/bin/python3";
const USES_F = "int f(void); int main(void) { return f(); }";
const F = "int f(void) { return 0; }";
const USES_COS = "double cos(double); double (*p)(double) = cos;";
const PATH = `${process.env.PATH}`;

/** What a command that fails prints. */
function failing(w, program, words = [], options = {}) {
  const { status, stdout, stderr } = w.run(program, words, { ...options, env: { PATH, ...options.env } });
  expect(status).not.toBe(0);
  return stdout + stderr;
}

const why = (w, input, words = []) => w.json(["why", ...words], { input, env: { PATH } });

/** The one finding for a text that is reproduced. */
function findingFor(w, text, words = []) {
  const { status, errors } = why(w, text, words);
  expect({ status, errors }).toMatchObject({ status: 1, errors: [{ reproduced: true, findings: [{}] }] });
  return { ...errors[0].findings[0], program: errors[0].program };
}

function buildUnlinked(w, compiler = "gcc") {
  const library = w.lib("lib/libf.so.1.2", F, "-Wl,-soname,libf.so.1", compiler);
  w.program("app", USES_F, `${library} ${runpath("$ORIGIN/lib")}`, compiler);
}

describe.skipIf(lacks("gcc"))("a program that does not start", () => {
  test("gets the cause and a command that mends it, and then loads", ({ w }) => {
    buildUnlinked(w);
    const text = failing(w, "./app");
    const { rule, library, command } = findingFor(w, text);
    expect([rule, library]).toEqual(["missing-library", "libf.so.1"]);
    expect(w.inspect(["why", "--message", text]).stdout).toContain(`\n       $ ${command}\n`);
    w.tool("sh", ["-c", command]);
    expect(w.run("./app").status).toBe(0);
    expect(why(w, text)).toMatchObject({ status: 0, errors: [{ reproduced: false, findings: [] }] });
  });

  test("is found in whatever a log makes of the text", ({ w }) => {
    buildUnlinked(w);
    const line = failing(w, "./app").trim();
    const logs = [
      `2026-01-02T03:04:05.1234567Z \x1b[1;31m${line}\x1b[0m\r\n2026-01-02T03:04:05.2Z ##[error]Exit code 127.\r\n`,
      `Jan  2 03:04:05 box app[12]: ${line}`,
      `#7 0.412 ${line}\n#7 ERROR: process did not complete`,
      `web-1  | ${line}`,
      JSON.stringify({ log: `starting\n${line}\n`, stream: "stderr" }),
      w.tool("fold", ["-w", "40"], line),
      w.tool("fold", ["-w", "48"], line),
      w.tool("fmt", ["-w", "40"], line).replace(/^/gm, "> "),
    ];
    for (const log of logs) expect(findingFor(w, log), log).toMatchObject({ program: "./app", library: "libf.so.1" });
  });

  test("because of a variable that the pipe did not pass on", ({ w }) => {
    w.program("app", USES_F, `${w.lib("lib/libj.so.1", F)} ${runpath("$ORIGIN/lib")}`);
    w.lib("old/libj.so.1");
    const text = failing(w, "./app", [], { env: { LD_LIBRARY_PATH: "old" } });
    const shadowed = { hint: expect.stringMatching(/lib\/libj.so.1 has it.*old\/libj.so.1/) };
    expect(why(w, text)).toMatchObject({ status: 0, errors: [{ wouldFail: { findings: [shadowed] } }] });
    expect(findingFor(w, text, ["--library-path", "old"])).toMatchObject(shadowed);
    expect(findingFor(w, `+ LD_LIBRARY_PATH=old ./app\n${text}`)).toMatchObject(shadowed);
  });

  test("for want of a version, even once Markdown has eaten a quote", ({ w }) => {
    w.program("bin/app", USES_F, `${w.lib("bin/libv.so", F, w.versions("V_2 { f; };"))} ${runpath("$ORIGIN")}`);
    w.lib("bin/libv.so", F, w.versions("V_1 { f; };"));
    const text = failing(w, "sh", ["-c", "PATH=bin app"]).replace("`", "");
    const { errors } = w.json(["why"], { input: text, env: { PATH: w.path("bin") } });
    expect(errors[0].findings).toMatchObject([{ rule: "missing-version", hint: expect.stringContaining("up to V_1") }]);
  });

  test.for(["bash", "sh", "env"])("because its interpreter is missing, as %s tells it", (shell, { w }) => {
    w.program("app", EMPTY_MAIN, "-Wl,-dynamic-linker,/no/such/ld.so");
    const text = failing(w, shell, shell === "env" ? ["./app"] : ["-c", "./app"]);
    expect(findingFor(w, text).rule).toBe("missing-interpreter");
  });

  test("for a relocation of its own, of which the message names no file", ({ w }) => {
    w.program("app", USES_F, "-Wl,--unresolved-symbols=ignore-all,-z,lazy");
    const text = failing(w, "./app");
    expect(text).toContain("libraries: unexpected PLT reloc type 0x00");
    expect(findingFor(w, text)).toMatchObject({ file: "./app", hint: expect.stringContaining("--unresolved-symbols") });
  });

  test("for a plugin's relocation, which only a lazy dlopen refuses", ({ w }) => {
    w.program(
      "app",
      'void *dlopen(); char *dlerror(); int main(void) { if (!dlopen("./p.so", 1)) { perror(dlerror()); return 1; } }',
    );
    const plugin = w.lib("p.so", "int puts(); int f(void) { return puts(0); }", "-Wl,-z,lazy");
    const typeAt = sectionOffset(w, plugin, ".rela.plt") + 8;
    w.patch(plugin, (bytes) => bytes.writeUInt32LE(0, typeAt));
    const input = failing(w, "./app");
    expect(input).toContain("unexpected PLT reloc type");
    expect(w.json("why --program ./app", { input })).toMatchObject({ status: 1, errors: [{ reproduced: true }] });
  });

  test("with an apostrophe in its path, or in a Python string", ({ w }) => {
    buildUnlinked(w);
    const program = w.copy("app", "it's/app");
    expect(findingFor(w, failing(w, program)).program).toBe(program);
    expect(findingFor(w, `stderr=b'${failing(w, "./app").trim()}'`).program).toBe("./app");
  });

  test("and now fails in another way", ({ w }) => {
    buildUnlinked(w);
    const text = failing(w, "./app");
    w.lib("lib/libf.so.1");
    expect(why(w, text)).toMatchObject({ status: 1, errors: [{ reproduced: false, findings: [{ symbol: "f" }] }] });
  });

  test.skipIf(lacks("musl-gcc"))("under musl, which reports the consequences too", ({ w }) => {
    buildUnlinked(w, "musl-gcc");
    const text = failing(w, "./app");
    expect(text).toContain("f: symbol not found");
    const { errors } = why(w, text);
    expect(errors.map(({ findings }) => findings[0].library)).toEqual(["libf.so.1", "libf.so.1"]);
    expect(w.inspect(["why"], { input: text }).stdout.match(/^error: /gm)).toHaveLength(1);
    w.tool("sh", ["-c", errors[0].findings[0].command]);
    expect(w.run("./app").status).toBe(0);
  });

  test.skipIf(lacks("musl-gcc"))("under musl, which does not name the program", ({ w }) => {
    const library = w.lib("lib/libf.so", 'int __printf_chk(); int f(void) { return __printf_chk(1, ""); }');
    w.program("bin/app", USES_F, `${library} ${runpath("$ORIGIN/../lib")}`, "musl-gcc");
    expect(findingFor(w, failing(w, "bin/app"))).toMatchObject({
      program: expect.stringMatching(/bin\/app$/),
      hint: expect.stringContaining("built for glibc"),
    });
  });

  test("a warning names the copy that has the versions, and gives way to the error that follows it", ({ w }) => {
    const library = w.lib("new/libv.so", F, w.versions("V_1 { f; };"));
    w.program("app", USES_F, `${library} ${runpath("$ORIGIN/old:$ORIGIN/new")}`);
    w.lib("old/libv.so", `${F} int puts(); void *p = puts;`);
    expect(why(w, w.run("./app").stderr).errors[0].notes[0]).toContain("new/libv.so has V_1");
    w.lib("old/libv.so", "int puts(); void *p = puts;");
    expect(w.inspect(["why"], { input: failing(w, "./app") }).stdout.match(/^(error|warning): /gm)).toEqual([
      "error: ",
    ]);
  });

  test("because it is a script with DOS line endings", ({ w }) => {
    chmodSync(w.write("run.sh", "#!/bin/sh\r\n"), 0o755);
    expect(why(w, "bash: ./run.sh: cannot execute: required file not found").error.message).toContain(
      "carriage return",
    );
  });

  test.skipIf(lacks("root", "setcap"))("in secure mode", ({ w }) => {
    w.program("app", USES_F, `${w.lib("lib/libf.so.1", F)} ${runpath("$ORIGIN/lib")}`);
    w.tool("setcap", ["cap_net_raw+ep", "app"]);
    const text = failing(w, "./app", [], { uid: 65534 });
    expect(why(w, text)).toMatchObject({
      errors: [{ wouldFail: null, notes: expect.arrayContaining([expect.stringContaining("getcap ./app")]) }],
    });
    chmodSync(w.path("app"), 0o4755);
    expect(findingFor(w, text).hint).toContain("Secure mode");
  });

  test.skipIf(lacks("root"))("is set-UID, and gets only a fix that secure mode honours", ({ w }) => {
    const build = (flags) => chmodSync(w.program("app", USES_F, `lib/libf.so.1 ${flags}`), 0o4755);
    w.lib("lib/libf.so.1", F);
    build("");
    const text = failing(w, "./app", [], { uid: 65534 });
    const { hint } = findingFor(w, text);
    expect(hint).not.toMatch(/ORIGIN|LD_LIBRARY_PATH/);
    expect(why(w, text).errors[0].notes).toEqual([expect.stringContaining("set-ID")]);
    build(/-Wl,-rpath,\S+lib/.exec(hint)[0]);
    expect(w.run("./app", [], { uid: 65534 }).status).toBe(0);
  });

  test.skipIf(lacks("root")).for(["lib/libf.so.1", "lib"])("for another user, to whom %s is closed", (path, { w }) => {
    w.program("app", USES_F, `${w.lib("lib/libf.so.1", F)} ${runpath("$ORIGIN/lib")}`);
    chmodSync(w.path(path), 0o700);
    const [{ notes }] = why(w, failing(w, "./app", [], { uid: 65534 })).errors;
    expect(notes.join()).not.toContain("getcap");
    w.tool("sh", ["-c", /chmod .*/.exec(notes[0])[0]]);
    expect(w.run("./app", [], { uid: 65534 }).status).toBe(0);
  });

  test.skipIf(lacks("root"))("for this user, even with a copy nearby that would load", ({ w }) => {
    w.program("app", USES_F, `${w.lib("private/libf.so.1", F)} ${runpath("$ORIGIN/private")}`);
    w.copy("private/libf.so.1", "lib/libf.so.1");
    chmodSync(w.path("private/libf.so.1"), 0o600);
    w.tool("cp", ["-r", ...["bin", "dist", "package.json"].map((name) => `${PROJECT}/${name}`), "."]);
    const input = failing(w, "./app", [], { uid: 65534 });
    const { stdout } = w.run(process.execPath, ["bin/dlsym-inspect.cjs", "why", "--json"], { uid: 65534, input });
    expect(JSON.parse(stdout).errors[0].findings[0].hint).toContain("private/libf.so.1 cannot be read by this user");
  });

  test("because of a folder that only the warning before the error names", ({ w }) => {
    w.program("a/b/c/app", USES_F, `${w.lib("a/b/c/libv.so", F, w.versions("V_1 { f; };"))} ${runpath("$ORIGIN")}`);
    w.lib("old/libv.so", "int puts(); void *p = puts;");
    const text = failing(w, "a/b/c/app", [], { env: { LD_LIBRARY_PATH: w.path("old") } });
    expect(text).toMatch(/no version information.*\n.*undefined symbol: f/);
    expect(why(w, text).errors[1].wouldFail.when).toContain(w.path("old"));
    expect(w.inspect(["why"], { input: text }).stdout.match(/^(error|warning): /gm)).toEqual(["error: "]);
  });

  test.for([
    ["bad-library", (w) => w.write("lib/libf.so", "text ".repeat(99))],
    ["undefined-symbol", (w) => w.lib("lib/libf.so")],
    ["missing-library", (w) => w.lib("lib/libf.so", F, w.lib("other/libg.so"))],
  ])("with a %s that only its LD_LIBRARY_PATH gets it as far as", ([rule, spoil], { w }) => {
    w.program("app", USES_F, w.lib("lib/libf.so", F));
    spoil(w);
    const text = failing(w, "./app", [], { env: { LD_LIBRARY_PATH: w.path("lib") } });
    expect(findingFor(w, text)).toMatchObject({ rule, message: expect.stringContaining(text.trim()) });
    expect(why(w, text).errors[0].reproducedWhen).toContain(w.path("lib"));
  });

  test("behind a script that is given as OBJECT", ({ w }) => {
    w.program("bin/app", USES_F, w.lib("lib/libf.so", F));
    chmodSync(w.write("run.sh", "#!/bin/sh\ncd bin && exec ./app\n"), 0o755);
    expect(findingFor(w, failing(w, "./run.sh"), ["./run.sh"])).toMatchObject({
      file: "./bin/app",
      library: "libf.so",
    });
  });

  test.for([
    ["v = 1; return get() != 1;", "-fPIE"],
    ["return address() != (void *)get;", "-fno-pie -no-pie"],
  ])("a warning about a protected symbol: %s", ([body, flags], { w }) => {
    const library = "int v; int get(void) { return v; } void *address(void) { return get; }";
    const source = `extern int v; int get(void); void *address(void); int main(void) { ${body} }`;
    w.program("app", source, `${w.lib("libf.so", library)} ${runpath("$ORIGIN")} ${flags}`);
    w.lib("libf.so", library, "-fvisibility=protected");
    const { status, errors } = why(w, w.run("./app", [], { env: { LD_BIND_NOW: "1" } }).stderr);
    expect([status, errors[0].notes]).toEqual([0, [expect.stringContaining("-fPIC")]]);
    w.program("app", source, `libf.so ${runpath("$ORIGIN")} -fPIC`);
    expect(w.run("./app")).toMatchObject({ status: 0, stderr: "" });
  });

  test("because a preload comes before ASan's runtime", ({ w }) => {
    w.program("app", EMPTY_MAIN, "-fsanitize=address");
    const text = failing(w, "./app", [], { env: { LD_PRELOAD: w.lib("wrap.so") } });
    expect(why(w, text).error.message).toContain("first in LD_PRELOAD");
    expect(why(w, text, ["./app"]).errors[0].notes[0]).toContain("--preload");
    const { rule, command } = findingFor(w, text, ["./app", "--preload", "./wrap.so"]);
    expect(rule).toBe("sanitizer-order");
    w.tool("sh", ["-c", `ASAN_OPTIONS=detect_leaks=0 ${command}`]);
  });

  test("a preload that a space has split", ({ w }) => {
    w.program("app");
    const { stderr } = w.run("./app", [], { env: { LD_PRELOAD: w.bareLib("a b c/wrap.so") } });
    const hints = why(w, stderr).errors.map(({ findings }) => findings[0].hint);
    expect(hints).toEqual(Array(3).fill(expect.stringContaining("a b c/wrap.so is there")));
  });

  test("for want of memory, which no file shows", ({ w }) => {
    w.program("app", EMPTY_MAIN, `${w.lib("libbig.so", "char big[1 << 30];")} ${runpath("$ORIGIN")}`);
    const { status, errors } = why(w, failing(w, "sh", ["-c", "ulimit -v 100000; ./app"]));
    expect([status, errors[0].program, errors[0].notes[0]]).toEqual([0, "./app", expect.stringContaining("ulimit -v")]);
  });

  test.skipIf(lacks("ldd"))("as ldd lists it", ({ w }) => {
    w.program("app", EMPTY_MAIN, `-lm ${w.lib("lib/libf.so.1")}`);
    w.lib("libuser.so", "", "lib/libf.so.1");
    const listing = (...files) => w.tool("ldd", files);
    expect(findingFor(w, `$ ldd -r ./app\n${listing("./app")}`).file).toBe("./app");
    expect(findingFor(w, listing("./lib/libf.so.1", "./libuser.so")).file).toBe("./libuser.so");
    expect(findingFor(w, listing("./app")).library).toBe("libf.so.1");
  });

  test("a preload in the wrong folder", ({ w }) => {
    w.program("app");
    const { stderr } = w.run("./app", [], { env: { LD_PRELOAD: "/usr/lib/libm.so.6" } });
    expect(findingFor(w, stderr).hint).toContain("Did you mean /lib/x86_64-linux-gnu/libm.so.6?");
  });

  test("an ignored preload", ({ w }) => {
    w.program("app");
    w.lib("wrap.so");
    const { stderr } = w.run("./app", [], { env: { LD_PRELOAD: "wrap.so" } });
    expect(findingFor(w, stderr)).toMatchObject({
      rule: "preload-ignored",
      hint: expect.stringContaining("./wrap.so"),
    });
  });
});

describe.skipIf(lacks("gcc", PYTHON))("Python", () => {
  test("an extension that was linked without a library, beside the interpreter's own names", ({ w }) => {
    w.lib("libhelp.so", "int help;");
    w.lib("m.so", "extern int help, Py_Initialize; void *p[] = { &help, &Py_Initialize };");
    expect(findingFor(w, failing(w, PYTHON, ["-c", "import m"]))).toMatchObject({
      symbols: ["help"],
      hint: expect.stringContaining("-lhelp"),
      program: expect.stringContaining("python"),
    });
  });

  test("a missing library, where the traceback does not name the extension", ({ w }) => {
    w.write("site/pkg/__init__.py", "from ._native import _core");
    w.lib("site/pkg/_native/_other.so");
    w.lib("site/pkg/_native/_core.so", "", w.lib("site/pkg.libs/libdep.so.1"));
    const text = failing(w, PYTHON, ["-c", "import pkg"], { env: { PYTHONPATH: w.path("site") } });
    expect(text).not.toContain("_core.so");
    const { file, command } = findingFor(w, text);
    expect(file).toBe(w.path("site/pkg/_native/_core.so"));
    // It now gets as far as the entry point, which this fixture lacks.
    const next = failing(w, "sh", ["-c", `${command}; PYTHONPATH=$PWD/site ${PYTHON} -c 'import pkg'`]);
    expect(findingFor(w, next, ["--library-path", "site/pkg.libs"])).toMatchObject({ symbol: "PyInit__core" });
  });

  test("an earlier import has loaded an older copy of the extension's library", ({ w }) => {
    const newer = w.lib("new/libv.so", F, w.versions("V_2 { f; };"));
    w.lib("m.so", "int f(void); void *p = f;", `${newer} ${rpath("$ORIGIN/new")}`);
    w.lib("old/libv.so", F, w.versions("V_1 { f; };"));
    const words = ["-c", "import ctypes; ctypes.CDLL('old/libv.so'); import m"];
    const { status, errors } = why(w, failing(w, PYTHON, words));
    expect([status, errors[0].wouldFail.when]).toEqual([0, expect.stringContaining("old/libv.so is loaded")]);
    expect(errors[0].wouldFail.findings[0].hint).toContain("new/libv.so has V_2");
  });

  test("earlier libraries have used up static TLS", ({ w }) => {
    const source = 'static __thread char b[700] __attribute__((tls_model("initial-exec"))); char *f() { return b; }';
    for (const name of ["a.so", "b.so", "c.so"]) w.lib(name, source);
    const words = ["-c", "import ctypes; [ctypes.CDLL(f'./{name}.so') for name in 'abc']"];
    const settings = why(w, failing(w, PYTHON, words)).errors[0].notes[0].match(/(LD_PRELOAD|GLIBC_TUNABLES)=\S+/g);
    expect(settings).toHaveLength(2);
    for (const setting of settings) w.tool("env", [setting, PYTHON, ...words]);
  });

  test("an extension for another version of Python", ({ w }) => {
    w.lib("m.so", "extern int _Py_ZeroStruct; void *p = &_Py_ZeroStruct;");
    expect(findingFor(w, failing(w, PYTHON, ["-c", "import m"])).hint).toContain("another version");
  });

  test.skipIf(lacks("g++"))("ctypes does not find a C++ function", ({ w }) => {
    w.lib("x.so", "int init() { return 0; }", "", "g++");
    const text = failing(w, PYTHON, ["-c", "import ctypes; ctypes.CDLL('./x.so').init"]);
    expect(findingFor(w, text)).toMatchObject({ rule: "missing-export", hint: expect.stringContaining('extern "C"') });
  });

  test("a long name that the terminal has broken", ({ w }) => {
    const name = `a_${"very_".repeat(30)}long_name`;
    w.lib("m.so", `extern int ${name}; void *p = &${name};`);
    expect(findingFor(w, w.tool("fold", ["-w", "80"], failing(w, PYTHON, ["-c", "import m"]))).symbol).toBe(name);
  });
});

describe.skipIf(lacks("gcc"))("other runtimes", () => {
  test("Node, whose error names neither the addon nor itself", ({ w }) => {
    w.write("node_modules/pkg/index.js", "require('./build/Release/addon.node')");
    w.lib("node_modules/pkg/build/Release/addon.node", "", w.lib("gone/libgone.so.3"));
    w.delete("gone");
    expect(findingFor(w, failing(w, process.execPath, ["-e", "require('pkg')"]))).toMatchObject({
      file: w.path("node_modules/pkg/build/Release/addon.node"),
      program: expect.stringContaining("node"),
    });
  });

  test("Node, with an addon that is no ELF file", ({ w }) => {
    w.write("addon.node", `version https://git-lfs.github.com/spec/v1\noid sha256:${"0".repeat(64)}\n`);
    const text = failing(w, process.execPath, ["-e", "require('./addon.node')"]);
    expect(findingFor(w, text)).toMatchObject({ rule: "bad-library", message: expect.stringContaining("Git LFS") });
  });

  test.skipIf(lacks("java", "javac"))("Java", ({ w }) => {
    w.lib("libjni.so", "extern int JNI_CreateJavaVM, gone; void *p[] = { &JNI_CreateJavaVM, &gone };");
    w.write("J.java", `class J { public static void main(String[] a) { System.load("${w.path("libjni.so")}"); } }`);
    expect(findingFor(w, failing(w, "java", ["J.java"]))).toMatchObject({
      symbols: ["gone"],
      program: expect.stringContaining("java"),
    });
  });

  test.skipIf(lacks("java", "javac", "i686-linux-gnu-gcc"))("Java, with a 32-bit library", ({ w }) => {
    w.lib("libjni.so", "", "", "i686-linux-gnu-gcc");
    w.write("J.java", `class J { public static void main(String[] a) { System.load("${w.path("libjni.so")}"); } }`);
    expect(findingFor(w, failing(w, "java", ["J.java"])).hint).toContain("32-bit");
  });

  test.skipIf(lacks("ruby"))("Ruby", ({ w }) => {
    w.lib("ext.so", "", w.lib("lib/libdep.so.1"));
    expect(findingFor(w, failing(w, "ruby", ["-e", "require './ext.so'"])).file).toBe(w.path("ext.so"));
  });

  test.skipIf(lacks("perl"))("Perl, whose text holds a NUL", ({ w }) => {
    w.lib("auto/M/M.so", "", w.lib("lib/libdep.so.1"));
    const text = failing(w, "perl", ["-I.", "-e", "require XSLoader; XSLoader::load('M')"]);
    expect(findingFor(w, text).file).toBe("./auto/M/M.so");
  });

  test.skipIf(lacks("patchelf")).for(["", "void *p = dlopen;"])(
    "a library calls dlopen, in a host with %j",
    (own, { w }) => {
      const headers = "#include <dlfcn.h>\n#include <err.h>\n";
      w.lib("lib/libp.so");
      const middle = w.lib(
        "lib/libmid.so",
        `${headers} int f() { if (!dlopen("libp.so", 2)) errx(1, "%s", dlerror()); return 0; }`,
      );
      w.program("app", headers + own + USES_F, `${middle} ${runpath("$ORIGIN/lib")}`);
      const [error] = why(w, failing(w, "./app"), ["./app"]).errors;
      expect(error.reproduced).toBe(own === "");
      const [{ hint, command }] = (error.wouldFail ?? error).findings;
      expect(hint).toContain("RUNPATH is not inherited");
      w.tool("sh", ["-c", command]);
    },
  );

  test("a host of the user's own", ({ w }) => {
    w.lib("plugin.so", USES_COS);
    const host =
      '#include <dlfcn.h>\n#include <err.h>\nint main() { dlopen("./plugin.so", 2); errx(1, "%s", dlerror()); }';
    w.program("host", host);
    expect(findingFor(w, failing(w, "./host"))).toMatchObject({
      program: "./host",
      hint: expect.stringContaining("-lm"),
    });
  });
});

describe.skipIf(lacks("gcc"))("no answer", () => {
  test("for a text with no loader error, or whose files are not here", ({ w }) => {
    buildUnlinked(w);
    const text = failing(w, "./app");
    w.copy("app", "kept");
    w.delete("app");
    const texts = ["", failing(w, "ls", ["./nothing"]), failing(w, "sh", ["-c", "./app"]), text];
    expect(texts.map((each) => why(w, each))).toMatchObject(texts.map(() => ({ status: 2, error: {} })));
    expect(why(w, text).error.message).toMatch(/\.\/app, which is not here.*why OBJECT/);
    expect(findingFor(w, text, ["./kept"]).library).toBe("libf.so.1");
  });

  test("names from the text stay text", ({ w }) => {
    const { stdout, stderr } = w.inspect(["why", "--message", "lib\x07\x9bx.so: cannot open shared object file"]);
    expect(stdout + stderr).toContain("lib\\x07");
  });
});

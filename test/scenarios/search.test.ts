import { mkdirSync } from "node:fs";
import { describe, expect } from "vitest";
import { buildHost, calls, loads, NOW } from "../harness/agree";
import { editDynamic } from "../harness/elf-edit";
import { test } from "../harness/fixture";
import { CALLER_SOURCE } from "../harness/host";
import { lacks } from "../harness/tools";
import { EMPTY_MAIN, rpath, runpath } from "../harness/workspace";

const main = (w, flags) => w.program("main", EMPTY_MAIN, flags);
const copies = (w, ...folders) => folders.map((folder) => w.lib(`${folder}/libx.so`))[0];

describe.skipIf(lacks("gcc"))("objects that are already loaded", () => {
  test("match by SONAME and by requested name, but not by base name", ({ w }) => {
    w.lib("dir/named.so", "", "-Wl,-soname,libsoname.so");
    w.bareLib("dir/libbare.so");
    buildHost(w, "-Wl,-soname,libhost.so");
    const script = ["dir/named.so", "libsoname.so", "dir/libbare.so", "libbare.so", "libhost.so"].map(
      (name) => `open ${name} ${NOW}`,
    );
    expect(calls(w, script)).toEqual([
      "dir/named.so",
      "dir/named.so",
      "dir/libbare.so",
      expect.stringContaining("cannot open"),
      "./host",
    ]);
  });

  test("match by inode", ({ w }) => {
    w.bareLib("liba.so");
    w.link("liba.so", "libb.so");
    buildHost(w);
    expect(calls(w, ["open ./liba.so 2", "open ./libb.so 2"])).toEqual(["./liba.so", "./liba.so"]);
  });

  test("do not include the program or the loader under another path", ({ w }) => {
    buildHost(w);
    expect(
      calls(w, ["open ./host 2", "open ld-linux-x86-64.so.2 2", "open linux-vdso.so.1 2", "sym default __vdso_time"]),
    ).toEqual([
      "error: ./host: cannot dynamically load position-independent executable",
      "/lib64/ld-linux-x86-64.so.2",
      "linux-vdso.so.1",
      "error: ./host: undefined symbol: __vdso_time",
    ]);
  });
});

describe.skipIf(lacks("gcc"))("the order of the search", () => {
  test("RPATH, then LD_LIBRARY_PATH, then RUNPATH", ({ w }) => {
    const library = copies(w, "own", "env");
    main(w, `${library} ${rpath("$ORIGIN/own")}`);
    expect(loads(w, "./main", { LD_LIBRARY_PATH: "env" })).toBe("own/libx.so");
    main(w, `${library} ${runpath("$ORIGIN/own")}`);
    expect(loads(w, "./main", { LD_LIBRARY_PATH: "env" })).toBe("env/libx.so");
    expect(loads(w)).toBe("own/libx.so");
  });

  test("RPATH is inherited, and RUNPATH is not", ({ w }) => {
    const user = w.lib("lib/libuser.so", "", copies(w, "lib"));
    main(w, `${user} ${rpath("$ORIGIN/lib")}`);
    expect(loads(w)).toBe("lib/libuser.so lib/libx.so");
    main(w, `${user} ${runpath("$ORIGIN/lib")}`);
    expect(loads(w)).toMatch(/^libx.so: cannot open shared object file/);
    expect(w.json("deps ./main").files[0].problems[0].hints[0]).toContain("RUNPATH is not inherited");
  });

  test("a requester's RUNPATH cancels every RPATH, and an ancestor's only its own", ({ w }) => {
    const library = copies(w, "lib");
    main(w, `${w.lib("lib/libuser.so", "", `${library} ${runpath("/nowhere")}`)} ${rpath("$ORIGIN/lib")}`);
    expect(loads(w)).toMatch(/^libx.so: cannot open/);
    expect(w.json("deps ./main").files[0].problems[0].hints[0]).toContain("cancels");
    w.lib("lib/libuser.so", "", `${w.lib("own/libmiddle.so", "", library)} ${runpath(w.path("own"))}`);
    expect(loads(w)).toBe("lib/libuser.so own/libmiddle.so lib/libx.so");
  });

  test("loading is breadth first, and the first requester decides", ({ w }) => {
    const library = copies(w, "first", "second");
    const [a, b] = ["first", "second"].map((folder) =>
      w.lib(`lib${folder}.so`, "", `${library} ${runpath(w.path(folder))}`),
    );
    main(w, `${a} ${b} ${runpath("$ORIGIN")}`);
    expect(loads(w)).toBe("libfirst.so libsecond.so first/libx.so");
  });

  test("-z nodefaultlib drops the default folders and their cache entries", ({ w }) => {
    main(w, `${w.lib("libuser.so", "", "-lm -Wl,-z,nodefaultlib")} ${runpath("$ORIGIN")}`);
    expect(loads(w)).toMatch(/^libm.so.6: cannot open shared object file/);
  });

  test("the default folders serve when the cache does not", ({ w }) => {
    const real = w.run("/lib64/ld-linux-x86-64.so.2", ["--inhibit-cache", "--list", main(w, "-lm")]).stdout;
    const libm = w.json("deps ./main --inhibit-cache").files[0].objects[1];
    expect(libm.via).toBe("default");
    expect(real).toContain(`libm.so.6 => ${libm.path} `);
  });

  test("dlopen searches for its caller, and the opened library inherits only the program's RPATH", ({ w }) => {
    w.lib("plugins/libplugin.so", "", copies(w, "plugins"));
    w.lib("libcaller.so", CALLER_SOURCE, rpath("$ORIGIN/plugins"));
    buildHost(w);
    const script = ["open ./libcaller.so 2", "open libplugin.so 2", "open libplugin.so 2 0"];
    expect(calls(w, script).slice(1)).toEqual([
      expect.stringContaining("libplugin.so: cannot"),
      expect.stringContaining("libx.so: cannot"),
    ]);
    buildHost(w, rpath("$ORIGIN/plugins"));
    expect(calls(w, script)[1]).toBe("plugins/libplugin.so");
  });
});

describe.skipIf(lacks("gcc"))("path lists and tokens", () => {
  test.for([
    ["a;lib", "lib/libx.so"],
    ["a::lib", "libx.so"],
    ["lib///", "lib/libx.so"],
    ["./lib/../lib", "./lib/../lib/libx.so"],
    ["$ORIGIN/lib", "lib/libx.so"],
    ["${ORIGIN}/$LIB", "lib/x86_64-linux-gnu/libx.so"],
    ["$ORIGINAL", "$ORIGINAL/libx.so"],
    ["", "libx.so: cannot open shared object file: No such file or directory"],
  ])("LD_LIBRARY_PATH=%s", ([list, expected], { w }) => {
    main(w, copies(w, ".", "lib", "lib/x86_64-linux-gnu", "$ORIGINAL"));
    expect(loads(w, "./main", { LD_LIBRARY_PATH: list })).toBe(expected);
  });

  test("$PLATFORM is this CPU's", ({ w }) => {
    main(w, `${copies(w, "p-x86_64", "p-haswell", "p-xeon_phi", "p-other")} ${runpath("$ORIGIN/p-$PLATFORM")}`);
    expect(loads(w)).toMatch(/^p-/);
    expect(w.json("deps ./main --platform other").files[0].objects[1].path).toBe(w.path("p-other/libx.so"));
  });

  test("tokens expand in a needed name, and in dlopen only beside a slash", ({ w }) => {
    main(w, w.lib("lib/libx.so", "", "-Wl,-soname,$ORIGIN/lib/libx.so"));
    expect(loads(w)).toBe("lib/libx.so");
    buildHost(w);
    expect(calls(w, ["open $ORIGIN/lib/libx.so 2", "open $PLATFORM.so 2"])).toEqual([
      "lib/libx.so",
      expect.stringContaining("$PLATFORM.so: cannot"),
    ]);
  });

  test("a token in a name that a version need repeats aborts the loader", ({ w }) => {
    const library = w.lib("libx.so", "int f;", `-Wl,-soname,$ORIGIN/libx.so ${w.versions("V1 { f; };")}`);
    w.program("main", "extern int f; int main(void) { return f; }", library);
    expect(w.run("./main").stderr).toContain("Assertion `needed != NULL' failed!");
    expect(w.json("check ./main").findings).toMatchObject([
      { rule: "bad-library", message: expect.stringContaining("needed != NULL") },
    ]);
  });

  test("a program's $ORIGIN is behind its symlink", ({ w }) => {
    w.program("app/main", EMPTY_MAIN, `${copies(w, "app/lib")} ${runpath("$ORIGIN/lib")}`);
    w.link("app/main", "link");
    expect(loads(w, "./link")).toBe("app/lib/libx.so");
  });

  test("a library's $ORIGIN is where its symlink is", ({ w }) => {
    main(w, w.lib("real/libuser.so", "", `${copies(w, "real", "linked")} ${runpath("$ORIGIN")}`));
    w.link("../real/libuser.so", "linked/libuser.so");
    expect(loads(w, "./main", { LD_LIBRARY_PATH: "" })).toMatch(/cannot open/);
    buildHost(w);
    expect(calls(w, ["open linked/libuser.so 2", "list"])[1]).toMatch(/linked\/libx.so$/);
  });
});

describe.skipIf(lacks("gcc"))("bad candidates", () => {
  const byte = (at, value) => (w, path) =>
    w.patch(w.copy("good/libx.so", path), (bytes) => bytes.writeUInt8(value, at));
  const both = (first, second) => (w, path) => {
    first(w, path);
    w.patch(path, second);
  };
  const SKIPPED = "good/libx.so";

  test.for([
    ["a dangling link", (w, path) => w.link("nowhere", path), SKIPPED],
    ["a 32-bit file", byte(4, 1), SKIPPED],
    ["another machine", byte(18, 183), SKIPPED],
    ["another machine and byte order", both(byte(18, 22), (bytes) => bytes.writeUInt8(2, 5)), SKIPPED],
    ["a folder", (w, path) => mkdirSync(w.place(path)), "bad/libx.so: cannot read file data: Error 21"],
    ["an empty file", (w, path) => w.write(path, ""), "bad/libx.so: file too short"],
    ["a text file", (w, path) => w.write(path, "text\n".repeat(20)), "bad/libx.so: invalid ELF header"],
    ["the other byte order", byte(5, 2), "bad/libx.so: ELF file data encoding not little-endian"],
    ["an ident version", byte(6, 2), "bad/libx.so: ELF file version ident does not match current one"],
    ["an OS ABI", byte(7, 9), "bad/libx.so: ELF file OS ABI invalid"],
    ["an ABI version", byte(8, 1), "bad/libx.so: ELF file ABI version invalid"],
    ["padding", byte(15, 1), "bad/libx.so: nonzero padding in e_ident"],
    ["a file version", byte(20, 2), "bad/libx.so: ELF file version does not match current one"],
    ["an object file", byte(16, 1), "bad/libx.so: only ET_DYN and ET_EXEC can be loaded"],
    ["an entry size", byte(54, 55), "bad/libx.so: ELF file's phentsize not the expected size"],
    [
      "cut program headers",
      (w, path) => w.write(path, w.read("good/libx.so").subarray(0, 100)),
      "bad/libx.so: cannot read file data",
    ],
    ["a misaligned segment", byte(64 + 16, 1), "libx.so: ELF load command address/offset not page-aligned"],
    ["no segments", byte(56, 0), "libx.so: object file has no loadable segments"],
    ["a program", (w, path) => w.program(path, EMPTY_MAIN, "-no-pie"), "libx.so: cannot dynamically load executable"],
    [
      "a PIE",
      (w, path) => w.program(path, EMPTY_MAIN, "-pie"),
      "libx.so: cannot dynamically load position-independent executable",
    ],
    [
      "a debug file",
      (w, path) => w.tool("objcopy", ["--only-keep-debug", "good/libx.so", w.place(path)]),
      "libx.so: object file has no dynamic section",
    ],
    [
      "a symlink loop",
      (w, path) => w.link("libx.so", path),
      "libx.so: cannot open shared object file: No such file or directory",
    ],
  ])("%s first on the path", ([, make, expected], { w }) => {
    main(w, copies(w, "good"));
    make(w, "bad/libx.so");
    expect(loads(w, "./main", { LD_LIBRARY_PATH: "bad:good" })).toBe(expected);
  });

  test.skipIf(lacks("glibc 2.36"))("a relative element that is a file ends its list", ({ w }) => {
    main(w, copies(w, "good"));
    w.write("bad", "");
    expect(loads(w, "./main", { LD_LIBRARY_PATH: "bad:good" })).toMatch(/^libx.so: cannot open/);
  });

  test("the other class is named when nothing else is found", ({ w }) => {
    main(w, copies(w, "good"));
    byte(4, 1)(w, "bad/libx.so");
    expect(loads(w, "./main", { LD_LIBRARY_PATH: "bad" })).toBe("libx.so: wrong ELF class: ELFCLASS32");
  });

  test("an ISA level that the CPU lacks is fatal", ({ w }) => {
    w.lib("libx.so", "", "-Wl,-z,x86-64-v4");
    // No CPU has the level after the last.
    w.patch("libx.so", (bytes) => bytes.writeUInt8(0x10, bytes.indexOf(Buffer.from("028000c004000000", "hex")) + 8));
    buildHost(w);
    expect(calls(w, ["open ./libx.so 2"])).toEqual(["error: ./libx.so: CPU ISA level is lower than required"]);
  });

  test("a truncated library, on which the loader would crash, is named", ({ w }) => {
    main(w, `${copies(w, ".")} ${runpath("$ORIGIN")}`);
    w.write("libx.so", w.read("libx.so").subarray(0, 5000));
    expect(w.run("./main").signal).toBe("SIGBUS");
    expect(w.json("deps ./main")).toMatchObject({
      status: 1,
      files: [{ problems: [{ cause: expect.stringContaining("truncated") }] }],
    });
  });

  test("a missing library is listed for each requester, and the list goes on", ({ w }) => {
    const library = copies(w, "gone");
    main(w, `${library} ${w.lib("libuser.so", "", library)} ${runpath("$ORIGIN")}`);
    const real = w.run("./main", [], { env: { LD_TRACE_LOADED_OBJECTS: "1" } }).stdout;
    const missing = w.json("deps ./main").files[0].objects.filter(({ path }) => path === null);
    expect(missing.map(({ neededBy }) => neededBy)).toEqual(["./main", w.path("libuser.so")]);
    expect(real.match(/not found/g)).toHaveLength(missing.length);
  });
});

describe.skipIf(lacks("gcc"))("hardware subfolders", () => {
  test.skipIf(lacks("glibc 2.36"))("glibc-hwcaps comes first, then the legacy names, then the folder", ({ w }) => {
    const folders = ["lib/glibc-hwcaps/x86-64-v2", "lib/tls/x86_64", "lib/tls", "lib/x86_64", "lib"];
    main(w, `${copies(w, ...folders)} ${runpath("$ORIGIN/lib")}`);
    expect(w.json("deps ./main --hwcaps baseline").files[0].objects[1].path).toBe(w.path("lib/tls/x86_64/libx.so"));
    for (const folder of folders) {
      expect(loads(w)).toBe(`${folder}/libx.so`);
      w.delete(`${folder}/libx.so`);
    }
  });

  test("the subfolders and default folders are those that the loader reports", ({ w }) => {
    main(w, copies(w, "gone"));
    const { stderr } = w.run("./main", [], { env: { LD_DEBUG: "libs" } });
    const [file] = w.json("deps ./main --explain").files;
    const folders = file.objects[1].search.at(-1).attempts.map(({ path }) => path.replace("libx.so", ""));
    const ours = folders.flatMap((folder) =>
      [...file.assumed.subfolders, ""].map((sub) => (folder + sub).slice(0, -1)),
    );
    expect(ours).toEqual([...new Set(/search path=(\S+)\s+\(system/.exec(stderr)[1].split(":"))]);
  });
});

describe.skipIf(lacks("gcc"))("preloads and filters", () => {
  test("LD_PRELOAD splits at spaces and colons, and a bare name uses the program's run path", ({ w }) => {
    for (const name of ["a", "b", "c"]) w.lib(`lib/lib${name}.so`);
    main(w, `lib/liba.so ${runpath("$ORIGIN/lib")}`);
    expect(loads(w, "./main", { LD_PRELOAD: "libc.so lib/libb.so:liba.so:libb.so" })).toBe(
      "lib/libc.so lib/libb.so lib/liba.so",
    );
  });

  test("a preload that fails is a warning, but its missing dependency is fatal", ({ w }) => {
    main(w, "");
    w.write("text.so", "text\n".repeat(20));
    expect(loads(w, "./main", { LD_PRELOAD: "a.so;b.so ./text.so" })).toBe("");
    w.lib("libuser.so", "", copies(w, "gone"));
    expect(loads(w, "./main", { LD_PRELOAD: "./libuser.so" })).toMatch(/^libx.so: cannot open/);
  });

  test("the real variables are read, unless --ignore-env is given", ({ w }) => {
    main(w, copies(w, "lib"));
    const env = { LD_LIBRARY_PATH: "lib" };
    expect([w.inspect("deps ./main", { env }).status, w.inspect("deps ./main --ignore-env", { env }).status]).toEqual([
      0, 1,
    ]);
  });

  test("a filter's target comes just before it, and only DT_FILTER must exist", ({ w }) => {
    w.lib("libtarget.so", "int f;");
    w.lib("libfilter.so", "int f, g;", `-Wl,-F,libtarget.so ${runpath("$ORIGIN")}`);
    w.lib("libaux.so", "", "-Wl,-f,libgone.so");
    w.lib("libbroken.so", "", "-Wl,-F,libgone.so");
    buildHost(w);
    expect(
      calls(w, [
        "open ./libfilter.so 2",
        "sym 0 f",
        "sym 0 g",
        "open ./libaux.so 2",
        "open ./libbroken.so 2",
        "list",
      ]).slice(1, 5),
    ).toEqual(["./libtarget.so", "./libfilter.so", "./libaux.so", expect.stringContaining("libgone.so: cannot open")]);
  });

  test("packed relocations need their version marker", ({ w }) => {
    w.lib("libx.so", "#include <stdio.h>\nint f(void) { return puts(0); }", "-Wl,-z,origin");
    editDynamic(w, "libx.so", 30, (bytes, at) => bytes.writeUInt32LE(37, at) + bytes.writeUInt32LE(8, at + 8));
    editDynamic(w, "libx.so", 0x6ffffffb, (bytes, at) => bytes.writeUInt32LE(36, at));
    buildHost(w);
    expect(calls(w, ["open ./libx.so 2"])[0]).toContain("DT_RELR without GLIBC_ABI_DT_RELR dependency");
  });
});

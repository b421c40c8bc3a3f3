// Files that the loader finds, and then cannot map or relocate. Those that take another glibc release to
// show are in scripts/conformance/release-cases.ts.

import { chmodSync } from "node:fs";
import { describe, expect } from "vitest";
import { buildHost, calls, LAZY, NOW } from "../harness/agree";
import { sectionOffset } from "../harness/elf-edit";
import { test } from "../harness/fixture";
import { realCalls } from "../harness/host";
import { lacks } from "../harness/tools";
import { EMPTY_MAIN, LAUNCHER, runpath } from "../harness/workspace";

const LOADER = "/lib64/ld-linux-x86-64.so.2";
const POINTER = `static int x, *volatile p = &x; __attribute__((constructor)) static void start(void) { *p = 1; }`;
const problemOf = (w, words) => {
  const { status, files } = w.json(`deps ${words}`);
  expect(status).toBe(1);
  return files[0].problems[0];
};
const underQemu = (w, qemu, triple, words, name) =>
  realCalls(w, [`open ${name}`], { emulator: [qemu, "-L", `/usr/${triple}`, ...words] })[0];

describe.skipIf(lacks("gcc", "glibc 2.36"))("relocations that a loader cannot apply", () => {
  test.skipIf(lacks("musl-gcc")).for(["gcc", "musl-gcc"])("an unknown type, under %s", (compiler, { w }) => {
    w.compiler = compiler;
    buildHost(w);
    w.lib("data.so", "int x, *p = &x;", "-nostdlib");
    w.lib("call.so", "int g(void) { return 1; } int f(void) { return g(); }", "-nostdlib");
    for (const [file, section] of [
      ["data.so", ".rela.dyn"],
      ["call.so", ".rela.plt"],
    ]) {
      const at = sectionOffset(w, file, section);
      w.patch(file, (bytes) => bytes.writeUInt32LE(99, at + 8));
    }
    for (const line of calls(w, [`open ./data.so ${NOW}`, `open ./call.so ${NOW}`, `open ./call.so ${LAZY}`]))
      expect(line).toMatch(/reloc.* type (0x63|99)$/);
    expect(problemOf(w, "./data.so --program ./host").kind).toBe("bad-library");
  });

  test.for([0, 1, 6])("type %i among the calls, which only lazy binding refuses", (type, { w }) => {
    buildHost(w);
    const source = 'int puts(); int main(int count) { return count > 1 && puts(""); }';
    for (const binding of ["lazy", "now"]) {
      for (const file of [
        w.lib(`${binding}.so`, source, `-Wl,-z,${binding}`),
        w.program(binding, source, `-Wl,-z,${binding}`),
      ]) {
        const at = sectionOffset(w, file, ".rela.plt");
        w.patch(file, (bytes) => bytes.writeUInt32LE(type, at + 8));
      }
    }
    w.program("user", EMPTY_MAIN, `lazy.so ${runpath("$ORIGIN")}`);
    const opened = calls(w, [`open ./lazy.so ${LAZY}`, `open ./lazy.so ${NOW}`, `open ./now.so ${LAZY}`]);
    expect(opened.map((line) => line.includes("unexpected PLT"))).toEqual([true, false, false]);
    for (const program of ["./lazy", "./now", "./user"]) {
      for (const env of [{}, { LD_BIND_NOW: "1" }]) {
        const real = w.run(program, [], { env });
        expect(w.json(`${program} puts`, { env }).problems[0]?.message ?? "").toBe(real.stderr.trim());
        expect(w.json(`check ${program}`, { env }).status).toBe(Math.min(real.status, 1));
      }
    }
  });

  test.skipIf(lacks("arm-linux-gnueabihf-gcc", "qemu-arm"))("a text relocation of type 3 on ARM", ({ w }) => {
    w.compiler = "arm-linux-gnueabihf-gcc";
    buildHost(w);
    w.lib("text.so", `int x; __asm__(".text; .word x - .");`);
    const real = underQemu(w, "qemu-arm", "arm-linux-gnueabihf", [], `./text.so ${NOW}`);
    expect(real).toContain("unexpected reloc type 0x03");
    const { message, hints } = problemOf(w, "./text.so --root /usr/arm-linux-gnueabihf");
    expect([`error: ${message}`, hints]).toEqual([real, [expect.stringContaining("-fPIC")]]);
  });

  test.skipIf(lacks("arm-linux-gnueabihf-gcc", "qemu-arm"))("the same in a library that a program needs", ({ w }) => {
    w.compiler = "arm-linux-gnueabihf-gcc";
    w.program("main", EMPTY_MAIN, `${w.lib("text.so", `int x; __asm__(".text; .word x - .");`)} ${runpath("$ORIGIN")}`);
    const { stderr } = w.run("qemu-arm", ["-L", "/usr/arm-linux-gnueabihf", "./main"]);
    expect(problemOf(w, "./main --root /usr/arm-linux-gnueabihf").message).toBe(stderr.trim());
  });

  test.skipIf(lacks("musl-gcc"))("an IFUNC in a musl program", ({ w }) => {
    const source = `static int zero(void) { return 0; } static void *pick(void) { return zero; }
      static int f(void) __attribute__((ifunc("pick"))); int main(void) { return f(); }`;
    w.program("main", source, "", "musl-gcc");
    expect(problemOf(w, "./main").message).toBe(w.run("./main").stderr.trim());
  });

  test.skipIf(lacks("ld.lld"))("Android's packing is ignored", ({ w }) => {
    buildHost(w);
    w.lib("packed.so", POINTER, "-fuse-ld=lld -Wl,--pack-dyn-relocs=android");
    expect(realCalls(w, [`open ./packed.so ${NOW}`])).toEqual(["died: SIGSEGV"]);
    expect(problemOf(w, "./packed.so").hints).toEqual([expect.stringContaining("--pack-dyn-relocs=none")]);
  });

  test.skipIf(lacks("musl-gcc"))("DT_RELR works under this glibc, and is ignored by musl 1.2.3", ({ w }) => {
    w.lib("packed.so", POINTER, "-nostdlib -Wl,-z,pack-relative-relocs");
    buildHost(w);
    expect(calls(w, [`open ./packed.so ${NOW}`])).toEqual(["./packed.so"]);
    w.compiler = "musl-gcc";
    buildHost(w);
    expect(realCalls(w, [`open ./packed.so ${NOW}`])).toEqual(["died: SIGSEGV"]);
    expect(problemOf(w, "./packed.so --program ./host").cause).toContain("DT_RELR");
  });

  test.skipIf(lacks("musl-gcc"))("a program with relocations in its code crashes only under musl", ({ w }) => {
    const source = `int x; __asm__(".text; .quad x"); ${EMPTY_MAIN}`;
    for (const [compiler, signal] of [
      ["gcc", null],
      ["musl-gcc", "SIGSEGV"],
    ]) {
      w.program("main", source, "-fPIE -pie", compiler);
      expect([w.run("./main").signal, w.json("check ./main").status]).toEqual([signal, signal ? 1 : 0]);
    }
  });

  test.skipIf(lacks("aarch64-linux-gnu-gcc", "qemu-aarch64"))(
    "a call with its own convention is never lazy",
    ({ w }) => {
      w.compiler = "aarch64-linux-gnu-gcc";
      buildHost(w);
      const calling = (attribute) => `${attribute} void f(void); void use(void) { f(); }`;
      w.lib("plain.so", calling(""));
      w.lib("vector.so", calling("__attribute__((aarch64_vector_pcs))"));
      const root = "/usr/aarch64-linux-gnu";
      const script = [`open ./plain.so ${LAZY}`, `open ./vector.so ${LAZY}`];
      expect(calls(w, script, { root, emulator: ["qemu-aarch64", "-L", root] })).toEqual([
        "./plain.so",
        "error: ./vector.so: undefined symbol: f",
      ]);
    },
  );
});

describe.skipIf(lacks("gcc", "glibc 2.36"))("files that cannot be mapped", () => {
  test.skipIf(lacks("aarch64-linux-gnu-gcc", "qemu-aarch64")).for(["", "-Wl,-z,separate-code,-z,norelro"])(
    "a library linked for 4 KiB pages, under 64 KiB ones %s",
    (flags, { w }) => {
      w.compiler = "aarch64-linux-gnu-gcc";
      buildHost(w);
      const open = () => underQemu(w, "qemu-aarch64", "aarch64-linux-gnu", ["-p", "65536"], `./x.so ${NOW}`);
      const question = "./x.so --root /usr/aarch64-linux-gnu";
      w.lib("x.so", POINTER, `${flags} -Wl,-z,max-page-size=4096`);
      expect(w.json(`deps ${question}`).status).toBe(0);
      const { message, hints } = problemOf(w, `${question} --page-size 65536`);
      expect(`error: ${message}`).toBe(open());
      w.lib("x.so", POINTER, `${flags} ${/-Wl,-z,max-page-size=\d+/.exec(hints[0])}`);
      expect([open(), w.json(`deps ${question} --page-size 65536`).status]).toEqual(["./x.so", 0]);
    },
  );

  test("a page size must be a power of two", ({ w }) => {
    for (const size of ["5000", "64k", "0"])
      expect(w.json(`deps libm.so.6 --page-size ${size}`).error.code).toBe("usage");
  });

  test("an interpreter that nobody may execute", ({ w }) => {
    const loader = w.copy(LOADER, "ld.so");
    w.program("main", EMPTY_MAIN, `-Wl,-dynamic-linker=${loader}`);
    expect([w.run("./main").status, w.json("deps ./main").status]).toEqual([0, 0]);
    chmodSync(loader, 0o644);
    expect(w.run("sh", ["-c", "./main"])).toMatchObject({ status: 126, stderr: expect.stringContaining("denied") });
    expect(problemOf(w, "./main")).toMatchObject({
      kind: "missing-interpreter",
      cause: expect.stringContaining("Permission denied"),
    });
  });

  test("an interpreter that is a folder, a text, a library or for another machine", ({ w }) => {
    w.place("folder/x");
    chmodSync(w.write("text", "words ".repeat(20)), 0o755);
    chmodSync(w.write("short", "words"), 0o755);
    w.patch(w.copy(LOADER, "other"), (bytes) => bytes.writeUInt16LE(183, 18));
    const startWith = (name) => w.program("main", EMPTY_MAIN, `-Wl,-dynamic-linker=${w.path(name)}`);
    for (const name of ["folder", "text", "short", "other"]) {
      const { stderr } = w.run("env", [startWith(name)]);
      expect(problemOf(w, "./main").cause).toContain(`"${stderr.trim().split(": ").at(-1)}"`);
    }
    expect(w.run(startWith(w.lib("library.so"))).signal).toBe("SIGSEGV");
    expect(problemOf(w, "./main")).toMatchObject({
      kind: "missing-interpreter",
      cause: expect.stringContaining("crashes"),
    });
  });

  test("a library, a program or an interpreter on a noexec mount", ({ w, skip }) => {
    w.program("main", EMPTY_MAIN, `${w.lib("lib/libx.so")} ${runpath("$ORIGIN/no\texec:$ORIGIN/lib")}`);
    // The mount is made in a namespace that ends with the shell.
    const mounted = (...words) =>
      w.run(
        "unshare",
        [
          "-rm",
          "sh",
          "-c",
          'mount -t tmpfs -o noexec none "$0" && cp lib/libx.so main ld.so "$0" && "$@"',
          w.path("no\texec"),
          ...words,
        ],
        {
          env: { PATH: process.env.PATH },
        },
      );
    w.place("no\texec/x");
    w.copy(LOADER, "ld.so");
    w.program("bundled", EMPTY_MAIN, `-Wl,-dynamic-linker=${w.path("no\texec/ld.so")}`);
    if (mounted("true").status !== 0) skip("this user cannot make a mount namespace");
    const problemIn = (program) =>
      JSON.parse(mounted(process.execPath, LAUNCHER, "deps", program, "--json").stdout).files[0].problems[0];
    expect(problemIn("./main")).toMatchObject({
      message: mounted("./main").stderr.trim(),
      cause: expect.stringContaining("mounted noexec"),
    });
    expect(mounted("./no\texec/main").status).toBe(126);
    expect(problemIn("./no\texec/main").cause).toContain("main is on");
    expect(mounted("./bundled").status).toBe(126);
    expect(problemIn("./bundled")).toMatchObject({ message: null, cause: expect.stringContaining("ld.so is on") });
    expect(w.json("deps ./main").status).toBe(0);
  });
});

describe.skipIf(lacks("gcc", "glibc 2.36"))("start-up", () => {
  test("DF_1_INITFIRST puts one object's constructors before all others", ({ w }) => {
    const saying = (name) => `__attribute__((constructor)) static void start(void) { write(1, "${name} ", 8); }`;
    const low = w.lib("libb.so", saying("libb.so"));
    w.program(
      "main",
      EMPTY_MAIN,
      `${w.lib("liba.so", saying("liba.so"), `${low} -Wl,-z,initfirst`)} ${low} ${runpath("$ORIGIN")}`,
    );
    expect(w.run("./main").stdout).toBe("liba.so libb.so ");
    const { constructors } = w.json("deps ./main --explain").files[0];
    expect(constructors.filter((path) => path.startsWith(w.dir))).toEqual([w.path("liba.so"), w.path("libb.so")]);
  });

  test("an auditor that fails is a warning, and one that can redirect earns a note", ({ w }) => {
    const VERSION = "unsigned la_version(unsigned version) { return version; }";
    w.lib("watches.so", VERSION);
    w.lib("redirects.so", `${VERSION} char *la_objsearch(char *name) { return name; }`);
    w.lib("plain.so");
    w.write("text.so", "");
    const notesWith = (names) => {
      w.program("main", EMPTY_MAIN, `-Wl,--audit=${names}`);
      return w.json("deps ./main").files[0].notes;
    };
    expect(notesWith("./none.so:./plain.so:./text.so:./watches.so")).toEqual(w.run("./main").stderr.trim().split("\n"));
    expect(notesWith("./redirects.so")).toEqual([expect.stringContaining("exports la_objsearch")]);
  });
});

import { spawn } from "node:child_process";
import { once } from "node:events";
import { realpathSync } from "node:fs";
import { describe, expect } from "vitest";
import { buildHost } from "../harness/agree";
import { test } from "../harness/fixture";
import { lacks } from "../harness/tools";
import { LAUNCHER, runpath } from "../harness/workspace";

const LOADER = "/lib64/ld-linux-x86-64.so.2";
const JEMALLOC = "/usr/lib/x86_64-linux-gnu/libjemalloc.so.2";
const RETITLE = "for (char **each = environ; *each; each++) memset(*each, 0, strlen(*each));";

/** A program that does `work`, prints the real path of the file that it finds `symbol` in, and waits. */
const waiter = (symbol, work = "") => `#define _GNU_SOURCE
  #include <dlfcn.h>
  #include <stdio.h>
  #include <stdlib.h>
  #include <string.h>
  #include <unistd.h>
  int main(void) {
    Dl_info info; void *handle = RTLD_DEFAULT; char *start = getcwd(0, 0), *now;
    ${work}
    now = getcwd(0, 0); chdir(start);
    printf("%s", dladdr(dlsym(handle, "${symbol}"), &info) ? realpath(info.dli_fname, 0) : "nowhere");
    chdir(now); fflush(stdout); return getchar();
  }`;

/** Runs `ask` while the command waits, with the option that names it and the path that it printed. */
async function whileRunning(w, [program, ...words]: string[], env, ask) {
  const child = spawn(program, words, { cwd: w.dir, env });
  try {
    const [printed] = await Promise.race([once(child.stdout, "data"), once(child, "exit")]);
    ask(`--pid ${child.pid}`, String(printed));
  } finally {
    child.kill();
  }
}

const definer = (w, words) => realpathSync(w.path(w.json(words).results[0].definition.path));

describe.skipIf(lacks("gcc"))("--pid", () => {
  test("takes the program, variables and directory, and lists what was opened since", async ({ w }) => {
    buildHost(w, w.lib("run/lib/libx.so", "int f;"));
    w.lib("run/late.so");
    const child = spawn(w.path("host"), [], { cwd: w.path("run"), env: { LD_LIBRARY_PATH: "lib" } });
    try {
      child.stdin.write("open ./late.so 2\n");
      await once(child.stdout, "data");
      const { objects } = w.json(`deps --pid ${child.pid}`).files[0];
      expect([objects[0].path, objects[1].path, objects.at(-1)]).toMatchObject([
        w.path("host"),
        "lib/libx.so",
        { path: w.path("run/late.so"), via: "runtime" },
      ]);
      expect(w.json(`libx.so f --pid ${child.pid}`).results[0].definition.path).toBe("lib/libx.so");
    } finally {
      child.kill();
    }
  });

  test.for(["gcc", "musl-gcc"].filter((compiler) => !lacks(compiler)))(
    "after a chdir, built by %s, it keeps the files that relative paths led to",
    async (compiler, { w }) => {
      w.compiler = compiler;
      w.lib("wrap.so", "int g;");
      for (const decoy of ["away/lib/libx.so", "away/wrap.so"]) w.lib(decoy, "int f, g;");
      w.program("main", waiter("f", 'chdir("away");'), w.lib("lib/libx.so", "int f;"));
      await whileRunning(w, ["./main"], { LD_LIBRARY_PATH: "lib", LD_PRELOAD: "./wrap.so" }, (pid, real) => {
        expect(real).toBe(w.path("lib/libx.so"));
        expect(definer(w, `${w.path("main")} f ${pid}`)).toBe(real);
        expect(definer(w, `${w.path("main")} g ${pid}`)).toBe(w.path("wrap.so"));
        expect(w.json(`deps ${pid}`)).toMatchObject({ status: 0, files: [{ notes: [] }] });
        expect(w.json(`deps ${pid}`).files[0].objects[1]).toMatchObject({ path: w.path("wrap.so"), via: "preload" });
        // Another library path asks what would happen, so there the search counts.
        expect(w.json(`diff ${pid} --new-library-path ./lib`).libraries).toMatchObject([{ new: "./lib/libx.so" }]);
      });
    },
  );

  test.skipIf(lacks(JEMALLOC))(
    "malloc is jemalloc's in a process that has overwritten its environment",
    async ({ w }) => {
      w.lib("late.so", "void *malloc(void) { return 0; }");
      w.program("main", waiter("malloc", `${RETITLE} dlopen("./late.so", RTLD_NOW);`), w.lib("lib/libx.so"));
      await whileRunning(w, ["./main"], { LD_LIBRARY_PATH: "lib", LD_PRELOAD: "libjemalloc.so.2" }, (pid, real) => {
        expect(real).toBe(realpathSync(JEMALLOC));
        expect(definer(w, `${w.path("main")} malloc ${pid}`)).toBe(real);
        const { status, files } = w.json(`deps ${pid}`);
        expect([status, files[0].notes]).toEqual([0, [expect.stringContaining("overwritten")]]);
        expect(files[0].objects.filter(({ via }) => via === "preload")).toHaveLength(1);
      });
    },
  );

  test("an auditor with a relative path, after a chdir", async ({ w }) => {
    w.lib(
      "auditor.so",
      "unsigned la_version(unsigned v) { return v; } char *la_objsearch(char *name) { return name; }",
    );
    w.program("main", waiter("puts", 'chdir("/");'));
    await whileRunning(w, ["./main"], { LD_AUDIT: "./auditor.so" }, (pid) =>
      expect(w.json(`deps ${pid}`).files[0].notes).toEqual([expect.stringContaining("exports la_objsearch")]),
    );
  });

  test("a preload that the environment names and the process lacks is not believed", async ({ w }) => {
    w.program("main", waiter("rand"));
    await whileRunning(w, ["./main"], { LD_PRELOAD: "./wrap.so" }, (pid, real) => {
      w.lib("wrap.so", "int rand;");
      expect(definer(w, `${w.path("main")} rand ${pid}`)).toBe(real);
      expect(w.json(`deps ${pid}`).files[0].notes).toEqual([expect.stringContaining("has not loaded")]);
    });
  });

  test.for(["lib", "bareLib"])(
    "a library opened at run time, built by %s, answers to its name",
    async (build, { w }) => {
      w[build]("s/libvm.so", "int vm;");
      w.program("main", waiter("vm", 'handle = dlopen("s/libvm.so", RTLD_NOW);'));
      await whileRunning(w, ["./main"], {}, (pid, real) => {
        expect([real, definer(w, `lookup ${pid} libvm.so vm`)]).toEqual([w.path("s/libvm.so"), real]);
        expect(w.inspect(`${w.path("main")} vm ${pid}`).status).toBe(1);
      });
    },
  );

  test("a library that a later one depends on was opened as global", async ({ w }) => {
    w.lib("base.so", "int shared;");
    w.lib("user.so", "extern int shared; int *use = &shared;");
    w.program("main", waiter("shared", 'dlopen("./base.so", 0x102); if (!dlopen("./user.so", 2)) return 1;'));
    await whileRunning(w, ["./main"], {}, (pid, real) => {
      expect(w.json(`bindings ${w.path("main")} shared ${pid}`)).toMatchObject({
        status: 0,
        bindings: [{ from: w.path("user.so"), definition: { path: real } }],
      });
    });
  });

  test("flags that are guessed are called a guess, where they decide the answer", async ({ w }) => {
    for (const name of ["local.so", "global.so"]) w.lib(name, "int shared;");
    w.lib("user.so", "extern int shared; int *use = &shared;");
    const opens = 'dlopen("./local.so", 2); dlopen("./global.so", 0x102);';
    w.program("main", waiter("shared", opens));
    await whileRunning(w, ["./main"], {}, (pid, real) => {
      const { results, notes } = w.json(`${w.path("main")} shared ${pid}`);
      expect([real, notes]).toEqual([w.path("global.so"), []]);
      expect(results[0].hints.join()).toMatch(/That is a guess.*--dlopen/);
      expect(definer(w, `${w.path("main")} shared ${pid} --dlopen ${real},global`)).toBe(real);
    });
    w.program("main", waiter("shared", `${opens} dlopen("./user.so", 2);`));
    await whileRunning(w, ["./main"], {}, (pid) =>
      expect(w.json(`bindings ${w.path("main")} shared ${pid}`).notes).toEqual([
        expect.stringMatching(/guessed.*local.so and global.so/),
      ]),
    );
  });

  test("a program that was started by the loader, with an interpreter that is not there", async ({ w }) => {
    w.program("main", waiter("f"), `${w.lib("lib/libx.so", "int f;")} -Wl,-dynamic-linker,/absent/ld.so`);
    await whileRunning(w, [LOADER, "--library-path", "lib", "./main"], {}, (pid, real) => {
      const { status, files } = w.json(`deps ${pid}`);
      expect([status, files[0].path]).toEqual([0, w.path("main")]);
      expect(files[0].objects[1]).toMatchObject({ path: "lib/libx.so", via: "library-path" });
      expect(definer(w, `${w.path("main")} f ${pid}`)).toBe(real);
    });
  });

  test("a program that was replaced, and then deleted with its folder", async ({ w }) => {
    w.program("bin/main", `${waiter("mine")} int mine;`, "-rdynamic");
    await whileRunning(w, [w.path("bin/main")], {}, (pid, real) => {
      for (const change of [() => w.program("bin/main"), () => w.delete("bin")]) {
        change();
        expect(w.json(`${real} mine ${pid}`)).toMatchObject({ status: 0, results: [{ definition: { path: real } }] });
        expect(w.json(`deps ${pid}`).files[0].notes).toEqual([expect.stringContaining("deleted or replaced")]);
      }
    });
  });

  test.skipIf(lacks("root"))("a library that was replaced is read as it is mapped", async ({ w }) => {
    w.program("main", waiter("f"), `${w.lib("libx.so", "int f;")} ${runpath("$ORIGIN")}`);
    await whileRunning(w, ["./main"], {}, (pid, real) => {
      w.lib("libx.so", "int other;");
      expect(definer(w, `libx.so f ${pid}`)).toBe(real);
    });
  });

  test.skipIf(lacks("root", "unshare"))(
    "with no access to its memory, a preload is still told from a plugin",
    async ({ w }) => {
      w.lib("wrap.so", "int rand(void) { return 4; }");
      w.lib("p.so", "int plugin(void) { return 0; }", `${w.lib("libdep.so")} ${runpath("$ORIGIN")}`);
      w.program("main", waiter("rand", `${RETITLE} dlopen("./p.so", RTLD_NOW);`));
      await whileRunning(w, ["./main"], { LD_PRELOAD: "./wrap.so" }, (pid, real) => {
        // In a mount namespace of its own, the command finds the child's memory empty.
        const script = `mount --bind /dev/null /proc/${pid.split(" ")[1]}/mem && ${process.execPath} ${LAUNCHER} deps ${pid} --json`;
        const [{ objects, notes }] = JSON.parse(w.tool("unshare", ["-m", "sh", "-c", script])).files;
        expect(objects.filter(({ path }) => path.startsWith(w.dir)).slice(1)).toMatchObject([
          { path: real, via: "preload" },
          { path: w.path("p.so"), via: "runtime" },
          { path: w.path("libdep.so"), via: "runpath" },
        ]);
        expect(notes).toContainEqual(expect.stringContaining("guessed"));
      });
    },
  );

  test("no such process is a clear error", ({ w }) => {
    expect(w.inspect("deps --pid 999999999")).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("no such process"),
    });
  });

  test.skipIf(lacks("root"))("no permission is a clear error", ({ w }) => {
    w.tool("cp", [
      "-r",
      ...["bin", "dist", "package.json"].map((name) => new URL(`../../${name}`, import.meta.url).pathname),
      w.dir,
    ]);
    w.copy(process.execPath, "node");
    const { status, stderr } = w.run("./node", ["bin/dlsym-inspect.cjs", "deps", "--pid", String(process.pid)], {
      uid: 65_534,
    });
    expect([status, stderr]).toEqual([2, expect.stringContaining("Permission denied")]);
  });
});

import { describe, expect } from "vitest";
import { LM_ID_BASE, LM_ID_NEWLM, openSystem, RTLD_NOW } from "../../src/index";
import { buildHost, calls, GLOBAL, NOW } from "../harness/agree";
import { test } from "../harness/fixture";
import { CALLER_SOURCE, modelCalls } from "../harness/host";
import { buildRoot } from "../harness/root";
import { lacks } from "../harness/tools";
import { runpath } from "../harness/workspace";

const DEFINES = "int f(void) { return 1; }";
const USES = "int f(void); int use(void) { return f(); }";

describe.skipIf(lacks("gcc", "glibc 2.36"))("dlmopen", () => {
  test("a new namespace sees neither the program, its preloads nor what it opened", ({ w }) => {
    buildHost(w, "-rdynamic", DEFINES);
    const env = { LD_PRELOAD: w.lib("preload.so", DEFINES) };
    w.lib("user.so", USES);
    expect(calls(w, [`open ./user.so ${NOW}`, `mopen ./user.so ${NOW}`], { env })).toEqual([
      "./user.so",
      "error: ./user.so: undefined symbol: f",
    ]);
  });

  test("its first object supplies the global list, and dlopen from inside stays inside", ({ w }) => {
    buildHost(w);
    w.lib("first.so", DEFINES + CALLER_SOURCE);
    w.lib("user.so", USES);
    w.lib("other.so", USES);
    const script = [`mopen ./first.so ${NOW}`, `mopen ./user.so ${NOW} 0`, `open ./other.so ${NOW} 0`];
    expect(calls(w, [...script, `open ./other.so ${NOW}`, "sym default f 0", "sym default f", "list"])).toEqual([
      "./first.so in 1",
      "./user.so in 1",
      "./other.so",
      "error: ./other.so: undefined symbol: f",
      "./first.so",
      "error: ./host: undefined symbol: f",
      expect.not.stringContaining("first.so"),
    ]);
  });

  test("its objects are listed in the order of its link map", ({ w }) => {
    const source = `#define _GNU_SOURCE
      #include <dlfcn.h>
      #include <link.h>
      #include <stdio.h>
      int main(void) {
        for (struct link_map *map = dlmopen(LM_ID_NEWLM, "libm.so.6", RTLD_NOW); map; map = map->l_next) puts(map->l_name);
      }`;
    const names = (paths) => paths.map((path) => path.split("/").at(-1));
    const real = w
      .run(w.path(w.program("list", source)))
      .stdout.trim()
      .split("\n");
    const process = openSystem().start();
    const objects = process.objects(process.namespaceOf(process.dlmopen(LM_ID_NEWLM, "libm.so.6", RTLD_NOW)));
    expect(names(objects.map(({ path }) => path))).toEqual(names(real));
  });

  test("one name can be two files, and the program's run path still serves", ({ w }) => {
    buildHost(w, runpath("$ORIGIN"));
    for (const side of ["a", "b"])
      w.lib(`lib${side}.so`, USES, `${w.lib(`${side}/libx.so`, DEFINES)} ${runpath(`$ORIGIN/${side}`)}`);
    const script = [`open liba.so ${NOW}`, `mopen libb.so ${NOW}`, `open libb.so ${NOW}`, "sym 1 f", "sym 2 f"];
    expect(calls(w, script).slice(3)).toEqual(["b/libx.so", "a/libx.so"]);
  });

  test.skipIf(lacks("root", "chroot"))("the loader is shared only if a search can find it", ({ w }) => {
    buildRoot(w);
    w.delete("root/lib64");
    w.delete("root/lib/x86_64-linux-gnu/ld-linux-x86-64.so.2");
    w.copy("/lib64/ld-linux-x86-64.so.2", "root/lib64/ld-linux-x86-64.so.2");
    const script = [`open libc.so.6 ${NOW}`, `mopen libc.so.6 ${NOW}`];
    const real = w
      .run("chroot", ["root", "/bin/host"], { input: script.join("\n") })
      .stdout.trim()
      .split("\n");
    expect(real[1]).toContain("ld-linux-x86-64.so.2: cannot open");
    expect(modelCalls(w, script, { root: w.path("root"), host: "/bin/host" })).toEqual(real);
  });

  test("wrong calls get the loader's words", ({ w }) => {
    buildHost(w);
    w.lib("x.so");
    const lines = calls(w, [
      `mopen ./x.so ${NOW | GLOBAL}`,
      `mopen NULL ${NOW}`,
      "mopen ./x.so 0",
      `mopen ./none.so ${NOW}`,
    ]);
    expect(lines.filter((line) => line.startsWith("error: "))).toHaveLength(4);
  });

  test("libc's static TLS runs out before the namespaces do, and a closed one is used again", ({ w }) => {
    buildHost(w);
    w.lib("x.so");
    w.lib("bare.so", "", "-nostdlib");
    const sixteen = (name) => Array(16).fill(`mopen ${name} ${NOW}`);
    expect(calls(w, sixteen("./x.so")).findIndex((line) => line.includes("static TLS"))).toBe(11);
    expect(calls(w, [...sixteen("./bare.so"), "close 2", `mopen ./bare.so ${NOW}`]).slice(15)).toEqual([
      expect.stringContaining("no more namespaces"),
      "closed",
      "./bare.so in 3",
    ]);
  });

  test("the library names a namespace by its number", () => {
    const process = openSystem().start();
    const base = process.dlmopen(LM_ID_BASE, "libm.so.6", RTLD_NOW);
    expect(base).toBe(process.dlopen("libm.so.6", RTLD_NOW));
    expect(process.dlmopen(LM_ID_NEWLM, "libm.so.6", RTLD_NOW)).not.toBe(base);
    expect(process.dlmopen(7, "libm.so.6", RTLD_NOW)).toBeNull();
    expect(process.dlerror()).toContain("invalid target namespace");
  });
});

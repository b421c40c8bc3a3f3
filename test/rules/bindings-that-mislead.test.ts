import { describe, expect } from "vitest";
import { buildHost, NOW } from "../harness/agree";
import { test } from "../harness/fixture";
import { realCalls } from "../harness/host";
import { lacks } from "../harness/tools";
import { EMPTY_MAIN, runpath } from "../harness/workspace";

const HERE = runpath("$ORIGIN");
const found = (w, words, wanted) => w.json(`check ${words}`).findings.filter(({ rule }) => rule === wanted);

describe.skipIf(lacks("gcc"))("type-mismatch", () => {
  test.for([
    ["__thread", ""],
    ["", "__thread"],
  ])("a variable declared '%s' that has become '%s'", ([before, after], { w }) => {
    const library = w.lib("libv.so", `${before} int v = 7;`);
    w.program("main", `extern ${before} int v; int main(void) { return v != 7; }`, `${library} ${HERE}`);
    expect([w.run("./main").status, w.json("check ./main").status]).toEqual([0, 0]);
    w.lib("libv.so", `${after} int v = 7;`);
    expect(w.run("./main").status).not.toBe(0);
    const finding = { severity: "error", file: "./main", symbol: "v" };
    expect(found(w, "./main", "type-mismatch")).toMatchObject([finding]);
    expect(found(w, "./libv.so --program ./main", "type-mismatch")).toMatchObject([finding]);
  });
});

describe.skipIf(lacks("gcc", "glibc 2.36"))("ifunc-order", () => {
  const PROVIDER = `
    static int plain(void) { return 1; } int getpid(void);
    static void *pick(void) { getpid(); return plain; } int f(void) __attribute__((ifunc("pick")));`;
  const CALLS = "int f(void); int use(void) { return f(); }";

  test("a library that is relocated before one that it does not name", ({ w }) => {
    const provider = w.lib("libprovider.so", PROVIDER);
    const link = (flags) =>
      w.program("main", EMPTY_MAIN, `${provider} ${w.lib("libuser.so", CALLS, `-Wl,-z,now ${flags}`)} ${HERE}`);
    link("");
    expect(w.run("./main")).toMatchObject({ signal: "SIGSEGV", stderr: expect.stringContaining("Relink") });
    expect(found(w, "./main", "ifunc-order")).toMatchObject([{ file: w.path("libuser.so"), symbol: "f" }]);
    link(provider);
    expect([w.run("./main").status, found(w, "./main", "ifunc-order")]).toEqual([0, []]);
  });

  test("in a plugin, only when its calls are bound at once", ({ w }) => {
    buildHost(w);
    w.lib("plugin.so", "", `${w.lib("libprovider.so", PROVIDER)} ${w.lib("libuser.so", CALLS)} ${HERE}`);
    expect(realCalls(w, [`open ./plugin.so ${NOW}`])[0]).toContain("died");
    expect(found(w, "./plugin.so", "ifunc-order")).toHaveLength(1);
    expect(realCalls(w, ["open ./plugin.so 1"])).toEqual(["./plugin.so"]);
    expect(found(w, "./plugin.so --mode lazy", "ifunc-order")).toEqual([]);
  });
});

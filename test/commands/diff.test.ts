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
    expect(w.inspect("diff ./main --new-library-path new").stdout).toMatch(/^1 new failure.*Newly breaks.*Libraries/s);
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
});

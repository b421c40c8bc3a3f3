import { readdirSync } from "node:fs";
import { resolve } from "node:path";
import { describe, expect } from "vitest";
import * as api from "../../src/index";
import { test } from "../harness/fixture";
import { lacks } from "../harness/tools";
import { PROJECT } from "../harness/workspace";

test("the exports are those that were promised", () => {
  const flags = "DEEPBIND DEFAULT GLOBAL LAZY LOCAL NEXT NODELETE NOLOAD NOW".split(" ").map((name) => `RTLD_${name}`);
  expect(Object.keys(api).sort()).toEqual(["InspectError", "LM_ID_BASE", "LM_ID_NEWLM", ...flags, "openSystem"]);
});

test("the declarations stand alone, and catch a misuse", ({ w }) => {
  w.link(PROJECT, "node_modules/dlsym-inspect");
  w.write(
    "use.mts",
    `import { type Definition, InspectError, openSystem, RTLD_NEXT } from "dlsym-inspect";
     export const found: Definition | null = openSystem({ root: "/" }).start().dlsym(RTLD_NEXT, "f");
     export const code = (error: unknown) => error instanceof InspectError && error.code === "damaged";
     // @ts-expect-error
     openSystem().start().dlopen("x", "now");`,
  );
  const tsc = resolve(PROJECT, "node_modules/typescript/bin/tsc");
  expect(w.run(process.execPath, [tsc, "--noEmit", "--strict", "--module", "nodenext", "use.mts"])).toMatchObject({
    status: 0,
    stdout: "",
  });
});

describe.skipIf(lacks("gcc"))("a process", () => {
  test("clears dlerror on reading it, and on any success", () => {
    const process = api.openSystem().start();
    process.dlsym(api.RTLD_DEFAULT, "nothing");
    expect([process.dlerror(), process.dlerror()]).toEqual([
      expect.stringContaining("undefined symbol: nothing"),
      null,
    ]);
    process.dlsym(api.RTLD_DEFAULT, "nothing");
    process.dlsym(api.RTLD_DEFAULT, "puts");
    expect(process.dlerror()).toBeNull();
  });

  test("refuses a closed handle, and leaves no file open", () => {
    const before = readdirSync("/proc/self/fd").length;
    const process = api.openSystem().start();
    const libm = process.dlopen("libm.so.6", api.RTLD_NOW);
    expect(process.dlclose(libm)).toBe(0);
    expect(() => process.dlsym(libm, "cos")).toThrow(api.InspectError);
    expect(readdirSync("/proc/self/fd")).toHaveLength(before);
  });
});

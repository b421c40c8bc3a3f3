import { spawn } from "node:child_process";
import { once } from "node:events";
import { describe, expect } from "vitest";
import { buildHost } from "../harness/agree";
import { test } from "../harness/fixture";
import { lacks } from "../harness/tools";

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

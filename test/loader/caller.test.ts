import { expect } from "vitest";
import { buildHost, calls, NOW } from "../harness/agree";
import { test } from "../harness/fixture";
import { CALLER_SOURCE } from "../harness/host";
import { lacks } from "../harness/tools";
import { runpath } from "../harness/workspace";

test.skipIf(lacks("gcc"))("--caller searches as a library's own dlopen does", ({ w }) => {
  w.lib("lib/libnear.so", "int f(void) { return 1; }");
  const ask = (words) => w.json(`libnear.so f --program ./host ${words}`.trim());
  const script = [`open libcaller.so ${NOW}`, `open libnear.so ${NOW} 0`];
  buildHost(w, `${w.lib("lib/libcaller.so", CALLER_SOURCE)} ${runpath("$ORIGIN/lib")}`);
  const [, refused] = calls(w, script);
  expect(ask("").status).toBe(0);
  for (const name of ["libcaller.so", "lib/libcaller.so"]) {
    const { status, results } = ask(`--caller ${name}`);
    expect([status, `error: ${results[0].error}`]).toEqual([1, refused]);
    expect(results[0].hints.join()).toContain("RUNPATH is not inherited");
  }
  expect(ask("--caller host").status).toBe(0);
  expect(ask("--caller libabsent.so").error.code).toBe("usage");
  expect(w.json("deps ./host --caller libcaller.so").error.code).toBe("usage");

  w.lib("lib/libcaller.so", CALLER_SOURCE, runpath("$ORIGIN"));
  expect([calls(w, script)[1], ask("--caller libcaller.so").status]).toEqual(["lib/libnear.so", 0]);
});

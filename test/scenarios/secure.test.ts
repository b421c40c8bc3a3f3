import { chmodSync } from "node:fs";
import { describe, expect } from "vitest";
import { buildHost, tidy } from "../harness/agree";
import { test } from "../harness/fixture";
import { modelCalls } from "../harness/host";
import { lacks } from "../harness/tools";
import { runpath } from "../harness/workspace";

const NOBODY = 65_534;

/** What a set-user-ID host loads when another user runs it. */
function loadsSecurely(w, env = {}) {
  chmodSync(w.path("host"), 0o4755);
  const { stdout, stderr, status } = w.run("./host", [], { env, input: "list\n", uid: NOBODY });
  const real = status === 0 ? stdout.trimEnd() : `died: ${stderr.trim()}`;
  expect(modelCalls(w, ["list"], { env, secure: true })).toEqual([real]);
  return tidy(w, real);
}

describe.skipIf(lacks("gcc", "root"))("secure mode", () => {
  test("ignores LD_LIBRARY_PATH", ({ w }) => {
    buildHost(w, w.lib("lib/libx.so"));
    expect(loadsSecurely(w, { LD_LIBRARY_PATH: w.path("lib") })).toContain("libx.so: cannot open");
    expect(w.json("deps ./host --library-path lib")).toMatchObject({
      status: 0,
      files: [{ notes: [expect.stringContaining("--secure")] }],
    });
  });

  test("preloads only bare names whose file is set-user-ID", ({ w }) => {
    for (const name of ["path", "plain", "marked"]) w.lib(`lib/lib${name}.so`);
    chmodSync(w.path("lib/libmarked.so"), 0o4755);
    buildHost(w, runpath(w.path("lib")));
    expect(loadsSecurely(w, { LD_PRELOAD: "lib/libpath.so libplain.so libmarked.so" })).toMatch(
      /^.\/host lib\/libmarked.so \/lib/,
    );
  });

  test("trusts $ORIGIN in a library but not in the program", ({ w }) => {
    const user = w.lib("libuser.so", "", `${w.lib("lib/libx.so")} ${runpath("$ORIGIN/lib")}`);
    buildHost(w, `${user} ${runpath("$ORIGIN")}`);
    expect(loadsSecurely(w)).toContain("libuser.so: cannot open");
    buildHost(w, `${user} ${runpath(w.dir)}`);
    expect(loadsSecurely(w)).toContain("lib/libx.so");
    w.lib("libuser.so", "", `lib/libx.so ${runpath("/.$ORIGIN/lib")}`);
    expect(loadsSecurely(w)).toContain("libx.so: cannot open");
  });

  test("forbids a token in a needed name", ({ w }) => {
    buildHost(w, w.lib("libx.so", "", "-Wl,-soname,$ORIGIN/libx.so"));
    expect(loadsSecurely(w)).toContain("DST not allowed");
  });
});

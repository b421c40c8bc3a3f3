// The scripts are tried as a user would: typed into the real shell on a terminal, with Tab and then Enter.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync } from "node:fs";
import { describe, expect, vi } from "vitest";
import { test } from "../harness/fixture";
import { lacks, pathOf } from "../harness/tools";
import { LAUNCHER } from "../harness/workspace";

const SHELLS = {
  bash: { start: "bash --norc -i", setup: "source <(dlsym-inspect completion bash)" },
  zsh: { start: "zsh -f -i", setup: "autoload compinit; compinit -u -D; source <(dlsym-inspect completion zsh)" },
  fish: { start: "fish --no-config -i", setup: "dlsym-inspect completion fish | source" },
};

/** What is typed before Tab, and the words that the command then gets. */
const CASES = [
  ["bindi", "bindings"],
  ["deps --expl", "deps|--explain"],
  ["deps --format do", "deps|--format|dot"],
  ["deps --format=do", "deps|--format=dot"],
  ["libanl.so.", "libanl.so.1"],
  ["deps ./plu", "deps|./plugin.so"],
  ["deps --program=./plu", "deps|--program=./plugin.so"],
  ["check my", "check|my lib.so"],
  ["./plugin.so plugin_i", "./plugin.so|plugin_init"],
  ["'my lib.so' --explain sp", "my lib.so|--explain|spaced"],
  ["libm.so.6 exp@GLIBC_2.29", "libm.so.6|exp@GLIBC_2.29"],
  ["libm.so.6 exp@GLIBC_2.2.", "libm.so.6|exp@GLIBC_2.2.5"],
  ["./plugin.so odd", "./plugin.so|odd"],
];

describe.skipIf(lacks("gcc"))("completion", () => {
  for (const [shell, { start, setup }] of Object.entries(SHELLS)) {
    test.skipIf(lacks(shell, "script"))(`in ${shell}`, async ({ w }) => {
      w.lib("plugin.so", 'int plugin_init; int odd __asm__("\\"odd$(touch evaluated)\\"");');
      w.copy(w.lib("spaced.so", "int spaced;"), "my lib.so");
      // In place of running a completed line, this records its words.
      const recorder = `#!/bin/sh
        if [ "$1" = completion ]; then exec "${process.execPath}" "${LAUNCHER}" "$@"; fi
        IFS='|'; echo "$*" >> "${w.write("lines", "")}"`;
      chmodSync(w.write("bin/dlsym-inspect", recorder), 0o755);
      const env = { PATH: `${w.path("bin")}:${process.env.PATH}`, HOME: w.dir, TERM: "dumb" };
      const terminal = spawn(pathOf("script"), ["-qc", start, "/dev/null"], {
        cwd: w.dir,
        env,
        stdio: ["pipe", "ignore", "ignore"],
      });
      const recorded = () => w.read("lines").toString().split("\n").slice(0, -1);
      try {
        const inputs = [`${setup}; dlsym-inspect ready`, ...CASES.map(([typed]) => `dlsym-inspect ${typed}\t`)];
        for (const [index, input] of inputs.entries()) {
          terminal.stdin.write(`${input}\r`);
          await vi.waitUntil(() => recorded().length > index, { timeout: 60_000 });
        }
        // A shell writes its history as it ends, which must be over before the folder is removed.
        terminal.stdin.write("exit\r");
        await once(terminal, "exit");
      } finally {
        terminal.kill();
      }
      expect(recorded().slice(1)).toEqual(CASES.map(([, words]) => words));
      expect(existsSync(w.path("evaluated"))).toBe(false);
    });
  }

  test("the options typed so far choose the system and the candidates", ({ w }) => {
    const after = (line) =>
      w.inspect(["completion", "--line", `dlsym-inspect ${line}`], { env: { HOME: w.dir } }).stdout;
    w.lib("lib/libprivate.so.3", "int only_here;");
    expect(after("deps --library-path lib libpriv")).toBe("files\nlibprivate.so.3\n");
    expect(after("--library-path ~/lib libprivate.so.3 o")).toBe("names\nonly_here\n");
    expect(after("deps --mode lazy,gl")).toBe("names\nlazy,global\n");
    expect(after("check --ignore unused")).toBe("names\nunused-library\n");
    expect(after("check --target rhel-8")).toBe("names\nrhel-8\n");
    expect(after("check --fail-on w")).toBe("names\nwarning\n");
    expect(after("deps --help --requ")).toBe("names\n");
    expect(after("./absent.so ")).toBe("names\n");
    expect(after("")).toMatch(/^names\nlookup\tWhat would dlsym/);
  });

  test("an unknown shell is a wrong call", ({ w }) => {
    expect(w.inspect("completion tcsh")).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("bash, zsh, fish"),
    });
  });
});

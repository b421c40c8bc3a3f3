// Small hosts and plugins, and the real loader's word on whether one loads the other.

import { HOST_SOURCE } from "./host";
import type { Workspace } from "./workspace";

const names = (list: string) => list.split(" ").filter(Boolean);
export const defining = (list: string) =>
  names(list)
    .map((name) => `int ${name}(void) { return 0; }`)
    .join("\n");

/** A library that exports `entry` and calls each of `imports`. */
export function plugin(w: Workspace, path: string, entry: string, imports: string, flags = "", compiler = "gcc") {
  const calls = names(imports).map((name) => `${name}();`);
  const source = `${calls.map((call) => `int ${call}`).join("")} void ${entry}(void) { ${calls.join("")} }`;
  return w.lib(path, source, flags, compiler);
}

/** A program that can call dlopen, and exports `exports`. */
export function host(w: Workspace, path: string, exports: string, flags = "", source = "") {
  return w.program(path, `${HOST_SOURCE}\n${defining(exports)}\n${source}`, `-rdynamic ${flags}`);
}

/** Whether the real host opens the last of the paths, after opening the others with RTLD_GLOBAL. */
export function reallyLoads(w: Workspace, program: string, ...paths: string[]) {
  const input = paths.map((path) => `open ${w.path(path)} 0x102\n`).join("");
  const { stdout, status } = w.run(w.path(program), [], { input });
  return status === 0 && stdout.trim().split("\n").at(-1) === w.path(paths.at(-1));
}

/** The status of `check`, and its errors as `rule file subject`. */
export function verdict(w: Workspace, words: string, env = {}) {
  const { status, findings, summary, notes } = w.json(`check ${words}`, { env });
  const at = (level) =>
    findings
      .filter(({ severity }) => severity === level)
      .map(({ rule, file, symbol, library }) => [rule, file, symbol ?? library].filter(Boolean).join(" "));
  return {
    status,
    errors: at("error"),
    warnings: at("warning"),
    lesser: at("note"),
    hosts: summary.hosts,
    summary,
    notes,
  };
}

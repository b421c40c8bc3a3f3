// Each helper asks the real loader and the product the same question, requires the same answer, and
// returns it, so that a test can also show that its fixture exercises the rule it is named for.

import { expect } from "vitest";
import { comparable, HOST_SOURCE, type HostOptions, modelCalls, realCalls } from "./host";
import { differences, parseBindings, parseLoadOrder, TRACE, TRACE_BINDINGS } from "./trace";
import type { Workspace } from "./workspace";

export const [LAZY, NOW, NOLOAD, DEEPBIND, GLOBAL, NODELETE] = [1, 2, 4, 8, 0x100, 0x1000];

export function buildHost(w: Workspace, flags = "", source = "") {
  return w.program("host", HOST_SOURCE + source, flags);
}

/** Paths in the workspace come back relative to it, and addresses are left out. */
export function tidy(w: Workspace, text: string) {
  return text
    .replaceAll(`${w.dir}/`, "")
    .replace(/\+0x[0-9a-f]+/g, "")
    .trim();
}

export function calls(w: Workspace, script: string[], options: HostOptions = {}) {
  const lines = realCalls(w, script, options);
  const { real, ours } = comparable(script, lines, modelCalls(w, script, options));
  expect(ours).toEqual(real);
  return lines.map((line) => tidy(w, line));
}

function variablesAsOptions(env) {
  return [
    ...("LD_LIBRARY_PATH" in env ? ["--library-path", env.LD_LIBRARY_PATH] : []),
    ...(env.LD_PRELOAD ? ["--preload", env.LD_PRELOAD] : []),
  ];
}

/** The libraries of a program, less libc and the loader; or the loader's complaint. */
export function loads(w: Workspace, program = "./main", env = {}) {
  const { status, files } = w.json(["deps", program, ...variablesAsOptions(env)]);
  const real = w.run(program, [], { env });
  if (real.status !== 0) {
    const complaint = real.stderr
      .trim()
      .split("\n")
      .find((line) => !line.startsWith("ERROR: ld.so"));
    expect(status).toBe(1);
    expect(files[0].problems[0].message).toBe(complaint);
    return tidy(w, complaint).replace(/^.*while loading shared libraries: /, "");
  }
  const order = parseLoadOrder(w.run(program, [], { env: { ...env, ...TRACE } }).stdout);
  expect(files[0].objects.slice(1).map(({ name, path }) => path ?? `${name} not found`)).toEqual(order);
  expect(files[0].notes.join("\n")).toBe(real.stderr.trim());
  expect(status).toBe(0);
  return order
    .filter((path) => !/^\/lib(64)?\//.test(path))
    .map((path) => tidy(w, path))
    .join(" ");
}

/** Compares every start-up binding, and returns those of `symbol` as `from -> to`. */
export function binds(w: Workspace, symbol: string, program = "./main", env = {}) {
  const real = parseBindings(w.run(program, [], { env: { ...env, ...TRACE_BINDINGS } }).stderr);
  const ours = w
    .json(["bindings", program, ...variablesAsOptions(env)], { env: { LD_DYNAMIC_WEAK: env.LD_DYNAMIC_WEAK } })
    .bindings.filter(({ from, definition }) => definition && !from.includes("ld-linux"))
    .map(
      ({ from, symbol: name, version, definition }) =>
        `${from}: ${name}${version ? `@${version}` : ""} -> ${definition.path}`,
    );
  expect(differences(real, ours)).toEqual([]);
  return [...real]
    .filter((line) => new RegExp(`: ${symbol}[ @]`).test(line))
    .map((line) => tidy(w, line.replace(/: \S+/, "")))
    .sort();
}

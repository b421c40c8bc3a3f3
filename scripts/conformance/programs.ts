// The start-up of every dynamic program in /usr/bin, against the trace of glibc's loader.

import { readdirSync, statSync } from "node:fs";
import { openSystem } from "../../src/index";
import * as trace from "../../test/harness/trace";
import { Workspace } from "../../test/harness/workspace";
import { numbered, Tally } from "./tally";

const SET_ID = 0o6000;

const interpreterOf = (w: Workspace, path: string) =>
  /program interpreter: (.*)\]/.exec(w.run("readelf", ["-lW", path]).stdout)?.[1];

export function run() {
  const w = new Workspace();
  const system = openSystem();
  const order = new Tally("Load order", "programs", "objects");
  const bindings = new Tally("Start-up bindings", "programs", "bindings");
  const errors = new Tally("Load errors", "programs", "errors");

  // Only glibc's loader obeys the trace variables. Any other program would really run.
  const loader = interpreterOf(w, w.program("empty"));
  const programs = readdirSync("/usr/bin")
    .map((name) => `/usr/bin/${name}`)
    .filter((path) => interpreterOf(w, path) === loader);

  for (const { path, objects } of w.json(["deps", ...programs]).files) {
    // The kernel would put a set-ID program in secure mode, which silences the trace.
    const [program, ...words] = statSync(path).mode & SET_ID ? [loader, path] : [path];
    const { stdout, stderr } = w.run(program, words, { env: trace.TRACE_BINDINGS });
    const listed = objects.slice(1).map((object) => object.path ?? `${object.name} not found`);
    order.add(path, numbered(trace.parseLoadOrder(stdout)), numbered(listed));

    // A traced run stops before the loader relocates itself, and prints nothing for an unresolved reference.
    const started = system.start(path);
    const bound = started
      .bindings()
      .filter(({ from, definition }) => definition && from !== loader)
      .map(({ from, symbol, version, definition }) => trace.fact(from, symbol, version, definition.path));
    bindings.add(path, trace.parseBindings(stderr), bound);

    const verdict = (fails: boolean) => (fails ? ["it does not start"] : []);
    errors.add(path, verdict(trace.parseErrors(stdout, stderr).size > 0), verdict(started.startError !== null));
  }
  w.remove();
  return [order, bindings, errors].map((tally) => tally.report()).every(Boolean);
}

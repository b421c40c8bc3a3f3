// Asks glibc's loader what a program's start-up does, without entering main, and asks the model the same.

import { bindingRecord, listBindings } from "../../src/commands/bindings";
import { loadOrderOf } from "../../src/commands/deps";
import { blockingFailures, type Subject } from "../../src/scenario/subject";

export const TRACE = { LD_TRACE_LOADED_OBJECTS: "1" };
export const TRACE_BINDINGS = { ...TRACE, LD_WARN: "1", LD_BIND_NOW: "1", LD_DEBUG: "bindings" };
const VDSO = /^linux-(vdso|gate)\w*\.so/;
/** On RISC-V the loader looks this up for itself, with no relocation. */
const LOADERS_OWN_LOOKUP = "__global_pointer$";

/** Paths in load order; `NAME not found` for each miss. */
export function parseLoadOrder(stdout: string) {
  return stdout
    .split("\n")
    .map((line) => line.trim().replace(/ \(0x[0-9a-f]+\)$/, ""))
    .filter((line) => line !== "" && !VDSO.test(line))
    .map((line) => (line.endsWith(" => not found") ? line.replace(" =>", "") : line.replace(/^.* => /, "")));
}

export function modelLoadOrder(subject: Subject) {
  return loadOrderOf(subject)
    .slice(1)
    .map(({ name, object }) => object?.path ?? `${name} not found`);
}

export const fact = (from: string, symbol: string, version: string | null | undefined, to: string) =>
  `${from}: ${symbol}${version ? `@${version}` : ""} -> ${to}`;

/** A set, because the loader does not print a lookup that repeats the one before. */
export function parseBindings(stderr: string) {
  const lines = stderr.matchAll(/binding file (.+) \[0\] to (.+) \[0\]: \w+ symbol `(.+)'(?: \[(.+)\])?$/gm);
  return new Set(
    [...lines]
      .filter(([, from, , symbol]) => !VDSO.test(from) && symbol !== LOADERS_OWN_LOOKUP)
      .map(([, from, to, symbol, version]) => fact(from, symbol, version, to)),
  );
}

/** A traced run stops before the loader relocates itself, and prints nothing for an unresolved reference. */
export function modelBindings({ process }: Subject) {
  const rows = [...listBindings(process, {})].filter(({ from }) => from.role !== "loader").map(bindingRecord);
  return new Set(
    rows.flatMap(({ from, symbol, version, definition }) =>
      definition ? fact(from, symbol, version, definition.path) : [],
    ),
  );
}

/** The loader's reports of what stops a program, whatever their prefix. */
export function parseErrors(stdout: string, stderr: string) {
  return new Set([
    ...parseLoadOrder(stdout).filter((line) => line.endsWith(" not found")),
    ...[...stderr.matchAll(/^undefined symbol: ([^,\s]+).*\t\((.*)\)$/gm)].map(
      ([, symbol, from]) => `${from} lacks ${symbol}`,
    ),
    ...[...stderr.matchAll(/: version `(.+)' not found \(required by (.+)\)/g)].map(
      ([, version, from]) => `${from} lacks ${version}`,
    ),
  ]);
}

export function modelErrors(subject: Subject) {
  return new Set(
    blockingFailures(subject).map(({ kind, requester, library, version, reference }) =>
      kind === "missing-library"
        ? `${library} not found`
        : `${requester.path} lacks ${version ?? (reference && requester.file.symbols.name(reference.symbol))}`,
    ),
  );
}

/** What is in one set and not in the other, marked with its side. */
export function differences(real: Iterable<string>, ours: Iterable<string>) {
  const [left, right] = [new Set(real), new Set(ours)];
  return [
    ...[...left].filter((item) => !right.has(item)).map((item) => `only the loader: ${item}`),
    ...[...right].filter((item) => !left.has(item)).map((item) => `only the model: ${item}`),
  ];
}

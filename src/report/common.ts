// Wording that several reports share.

import { hex } from "../base/names";
import { counted } from "../base/phrases";
import { assumedBy } from "../diagnosis/notes";
import type { Problem } from "../diagnosis/problem";
import type { ElfFile } from "../elf/file";
import { bindingName, STB, typeName } from "../elf/symbols";
import type { LoadedObject, Via } from "../loader/model";
import type { Process } from "../loader/process";
import type { Subject } from "../scenario/subject";
import { versionSuffix } from "../symbols/definition";
import { bad, dim, type Line, paragraph, type ShowName } from "./text";

const MOST_PROBLEMS = 10;

export const VIA_NAMES: Record<Via, string> = {
  path: "path",
  rpath: "RPATH",
  "library-path": "LD_LIBRARY_PATH",
  runpath: "RUNPATH",
  cache: "ld.so.cache",
  default: "default folders",
  interpreter: "the loader",
};

/** `RPATH of main`, `ld.so.cache`. */
export function sourceOf(object: LoadedObject): string {
  const owner = object.loadedBy?.steps.at(-1)?.owner;
  return VIA_NAMES[object.via] + (owner ? ` of ${owner.shortName}` : "");
}

/** How an object came to be in the process, or null if the user named its path. */
export function howFound(object: LoadedObject, subject: Subject): string | null {
  if (object === subject.object && subject.foundBy === "working-directory") return "in the working directory";
  if (object === subject.object && subject.foundBy === "PATH") return "a program on PATH";
  if (object.isProgram) return object === subject.object ? null : "the program";
  if (object.loadedBy?.kind === "preload") return "preloaded";
  if (object.via === "interpreter") return VIA_NAMES.interpreter;
  if (object.via === "path") return object.loadedBy?.kind === "needed" ? "needed by its path" : null;
  return `found ${object.via === "cache" || object.via === "default" ? "in" : "by"} ${sourceOf(object)}`;
}

/** `weak IFUNC at 0x2ff50`. */
export function describeSymbol({ symbols }: ElfFile, symbol: number): string {
  const binding =
    symbols.binding(symbol) === STB.GLOBAL ? "" : `${bindingName(symbols.binding(symbol)).toLowerCase()} `;
  const size =
    symbols.isFunction(symbol) || symbols.size(symbol) === 0 ? "" : ` of ${counted(symbols.size(symbol), "byte")}`;
  return `${binding}${typeName(symbols.type(symbol))}${size} at ${hex(symbols.exactValue(symbol))}`;
}

export function versionedName(file: ElfFile, symbol: number, show: ShowName): string {
  return show(file.symbols.name(symbol)) + versionSuffix(file, symbol);
}

/** Demangles the one symbol that a sentence is about. */
export function showIn(sentence: string, symbol: string | null, show: ShowName): string {
  return symbol === null ? sentence : sentence.replaceAll(symbol, () => show(symbol));
}

export function explanationLines({ cause, symbol, hints }: Problem, indent: string, show: ShowName): Line[] {
  return [`${showIn(cause, symbol, show)}.`, ...hints].flatMap((text) => paragraph([indent], text));
}

/** The loader's own message, which is never wrapped so that it can be searched for; then the cause and the fix. */
export function problemLines(problems: readonly Problem[], show: ShowName): Line[] {
  const lines = problems
    .slice(0, MOST_PROBLEMS)
    .flatMap((problem) => [
      [bad("error: "), problem.message ?? `${problem.library ?? problem.file} cannot be loaded`],
      ...explanationLines(problem, "       ", show),
    ]);
  return problems.length > MOST_PROBLEMS
    ? [...lines, [dim("There are more errors; dlsym-inspect check lists them.")]]
    : lines;
}

export function assumedLines(process: Process): Line[] {
  const { loader, libc, release, architecture, cpu, secure } = assumedBy(process);
  const level = cpu.levels[0] ?? "no hwcaps level";
  return [
    ...paragraph(
      [dim("Loader: ")],
      `${loader}, ${libc} ${release} for ${architecture}${secure ? ", in secure mode" : ""}`,
    ),
    ...(libc === "glibc"
      ? paragraph([dim("CPU:    ")], `${level}, platform ${cpu.platform ?? "unknown"} (${cpu.source})`)
      : []),
  ];
}

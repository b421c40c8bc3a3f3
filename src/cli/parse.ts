// Arguments to a command with its options, or to help.

import { Command } from "commander";
import { version } from "../../package.json";
import { closestTo } from "../symbols/near-names";
import type { CommandSpec } from "./command";
import { addr } from "./commands/addr";
import { bindings } from "./commands/bindings";
import { cache } from "./commands/cache";
import { check } from "./commands/check";
import { deps } from "./commands/deps";
import { diff } from "./commands/diff";
import { lookup } from "./commands/lookup";
import { preload } from "./commands/preload";
import { provides } from "./commands/provides";
import { symbols } from "./commands/symbols";
import { outputOptions, type SharedOptions } from "./options";
import type { Output } from "./output";

export const COMMANDS: readonly CommandSpec[] = [
  lookup,
  deps,
  bindings,
  check,
  preload,
  diff,
  symbols,
  provides,
  addr,
  cache,
];

const STATUSES = "Exit status: 0 yes, 1 no, 2 no answer (a wrong call or an unreadable file).";

function examples(lines: readonly string[]): string {
  return `Examples:\n${lines.map((line) => `  dlsym-inspect ${line}\n`).join("")}`;
}

export function overview(): string {
  return [
    "Usage: dlsym-inspect OBJECT SYMBOL[@VERSION]...\n       dlsym-inspect COMMAND [options] ...\n",
    "Says where a symbol resolves and why, by following the Linux loader's rules.\nIt only reads files: nothing that it inspects is run.\n",
    `Commands:\n${COMMANDS.map(({ name, question }) => `  ${name.padEnd(10)}${question}${name === "lookup" ? " (the default)" : ""}\n`).join("")}`,
    "Options:\n  -h, --help     show this, or with a COMMAND its arguments and options\n  -V, --version  show the version\n",
    examples(COMMANDS.slice(0, 5).flatMap((spec) => spec.examples.slice(0, spec === lookup ? 3 : 1))),
    `${STATUSES}\nMore: dlsym-inspect COMMAND --help, and the package's man page and docs/.\n`,
  ].join("\n");
}

/** Options may come before the command, so the first operand is the first word that is no option or option's value. */
function firstOperandAt(words: readonly string[]): number {
  if (!words[0]?.startsWith("-")) return 0;
  const all = [...COMMANDS.flatMap((spec) => spec.options()), ...outputOptions([])];
  const takesValue = new Set(all.filter(({ required }) => required).map(({ long }) => long));
  for (let at = 0; at < words.length && words[at] !== "--"; at++) {
    if (takesValue.has(words[at])) at++;
    else if (!words[at]?.startsWith("-")) return at;
  }
  return -1;
}

/** A mistyped command is taken for the OBJECT of a lookup, which then fails in a puzzling way. */
export function commandLike(word = ""): string | undefined {
  const names = COMMANDS.map(({ name }) => name);
  return /^[a-z]{3,10}$/.test(word) ? closestTo(word, names)[0] : undefined;
}

export interface Parsed {
  readonly spec: CommandSpec;
  readonly operands: string[];
  readonly options: SharedOptions;
}

/** Null when the overview was asked for. A command's help, the version and wrong calls throw a CommanderError. */
export function parseArguments(words: readonly string[], out: Output): Parsed | null {
  const at = firstOperandAt(words);
  if (words[at] === "help") return words.length > 1 ? parseArguments([...words.toSpliced(at, 1), "--help"], out) : null;
  const named = COMMANDS.find(({ name }) => name === words[at]);
  if (!named && words.some((word) => word === "--help" || word === "-h")) return null;
  const spec = named ?? lookup;
  const command = new Command(`dlsym-inspect ${spec.name}`)
    .usage(`[options] ${spec.usage}`)
    .description(spec.question)
    .version(version, "-V, --version", "show the version")
    .helpOption("-h, --help", "show this help")
    .addHelpText("after", () => `\n${examples(spec.examples)}\n${STATUSES}`)
    .allowExcessArguments()
    .exitOverride()
    .configureOutput({
      writeOut: (text) => out.write(text),
      outputError: () => {},
      getOutHelpWidth: () => 80,
      getOutHasColors: () => false,
    });
  for (const option of [...spec.options(), ...outputOptions(spec.formats)]) command.addOption(option);
  command.parse(named ? words.toSpliced(at, 1) : words, { from: "user" });
  return { spec, operands: command.args, options: command.opts<SharedOptions>() };
}

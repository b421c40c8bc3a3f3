// One command's options and help, as commander reads and writes them.

import { Command } from "commander";
import { version } from "../../package.json";
import type { CommandSpec } from "./command";
import { outputOptions, type SharedOptions } from "./options";
import type { Output } from "./output";

export function parseOptions(
  spec: CommandSpec,
  words: readonly string[],
  helpFooter: string,
  out: Output,
): { operands: string[]; options: SharedOptions } {
  const command = new Command(`dlsym-inspect ${spec.name}`)
    .usage(`[options] ${spec.usage}`)
    .description(spec.question)
    .version(version, "-V, --version", "show the version")
    .helpOption("-h, --help", "show this help")
    .addHelpText("after", helpFooter)
    .allowExcessArguments()
    .exitOverride()
    .configureOutput({
      writeOut: (text) => out.write(text),
      outputError: () => {},
      getOutHelpWidth: () => 80,
      getOutHasColors: () => false,
    });
  for (const option of [...spec.options(), ...outputOptions(spec.formats)]) command.addOption(option);
  command.parse(words, { from: "user" });
  return { operands: command.args, options: command.opts<SharedOptions>() };
}

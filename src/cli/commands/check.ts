import { version } from "../../../package.json";
import { InspectError } from "../../base/errors";
import { COMMON_FAMILIES, type NumberedVersion, parseVersion } from "../../policy/version-numbers";
import { githubLines, sarifLines } from "../../report/ci-formats";
import { ignoreFileLines, ignoreNotes } from "../../report/findings";
import { reaches } from "../../rules/finding";
import { parseQuery } from "../../symbols/definition";
import { closestTo } from "../../symbols/near-names";
import { type CommandSpec, usageError } from "../command";
import { complain } from "../complain";
import { type GateOptions, gateOptions, readIgnores } from "../gate";
import { processOptions, repeatable, systemOptions } from "../options";
import { withProgress } from "../progress";

interface Options extends GateOptions {
  readonly maxVersion?: string[];
  readonly require?: string[];
}

function parseCeiling(text: string): NumberedVersion {
  const ceiling = parseVersion(text);
  if (!ceiling)
    throw new InspectError("usage", `--max-version: "${text}" is not a family and a number, such as GLIBC_2.17`);
  // A misspelt family would match nothing, and so switch the gate off.
  const [meant] = COMMON_FAMILIES.includes(ceiling.family) ? [] : closestTo(ceiling.family, COMMON_FAMILIES);
  if (meant) throw new InspectError("usage", `--max-version: did you mean ${meant}_${ceiling.number}?`);
  return ceiling;
}

export const check: CommandSpec<Options> = {
  name: "check",
  usage: "PATH...",
  question: "Will these files and folders load and bind safely?",
  examples: [
    "check dist/",
    "check plugins/ --program ./host --require plugin_init",
    "check dist/ --max-version GLIBC_2.17 --format github",
  ],
  formats: ["text", "json", "sarif", "github", "ignore"],
  options: () => [
    repeatable("--max-version <VERSION>", "allow no need above this, such as GLIBC_2.17; repeatable"),
    repeatable("--require <SYMBOL>", "each file's handle must find this symbol; repeatable"),
    ...gateOptions(),
    ...processOptions(),
    ...systemOptions(),
  ],
  async run({ operands, options, system, scenario, format, show, out, err }) {
    const { running } = system.options;
    const paths = operands.length === 0 && running ? [running.program] : operands;
    if (paths.length === 0) throw usageError(check, "PATH is missing");
    const demands = {
      ceilings: (options.maxVersion ?? []).map(parseCeiling),
      required: (options.require ?? []).map(parseQuery),
    };
    const ignores = await readIgnores(options, system);
    const { checkPaths } = await import("../../commands/check");
    const { checkJson, checkLines, verdictOf } = await import("../../report/check");

    const report = await withProgress(err, (progress) =>
      checkPaths(system, paths, scenario, demands, ignores, progress),
    );
    const sifted = report.result;
    const fails = report.errors.length > 0 || reaches(sifted.findings, options.failOn);
    if (format === "json") out.json(checkJson(report, sifted));
    else if (format === "text") out.lines(checkLines(report, sifted, fails, show));
    else {
      if (format === "sarif") out.lines(sarifLines(sifted.findings, version));
      else if (format === "github") out.lines([...githubLines(sifted.findings), verdictOf(report, sifted)]);
      else out.lines(ignoreFileLines(sifted));
      for (const note of [...report.notes, ...ignoreNotes(sifted)]) complain(out, err, note);
    }
    for (const { message } of report.errors) complain(out, err, message);
    return report.errors.length > 0 ? 2 : fails ? 1 : 0;
  },
};

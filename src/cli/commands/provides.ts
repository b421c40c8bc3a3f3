import { findProviders } from "../../commands/provides";
import { providerLines, providersJson } from "../../report/listings";
import { startHost } from "../../scenario/subject";
import { parseQuery } from "../../symbols/definition";
import { type CommandSpec, usageError } from "../command";
import { processOptions, systemOptions } from "../options";

const RELEVANT = ["--program", "--library-path", "--ignore-env", "--secure"];

export const provides: CommandSpec = {
  name: "provides",
  usage: "SYMBOL[@VERSION]",
  question: "Which installed libraries define it?",
  examples: ["provides cos", "provides SSL_new --library-path /opt/app/lib"],
  formats: ["text", "json"],
  options: () => [...processOptions().filter(({ long = "" }) => RELEVANT.includes(long)), ...systemOptions()],
  run({ operands: [symbol, extra], system, scenario, format, show, out }) {
    if (symbol === undefined || extra !== undefined) throw usageError(provides, "name one symbol");
    const query = parseQuery(symbol);
    const { providers, searched } = findProviders(startHost(system, scenario), query);
    if (format === "json") out.json(providersJson(query, providers));
    else out.lines(providerLines(query, providers, searched, show));
    return providers.length > 0 ? 0 : 1;
  },
};

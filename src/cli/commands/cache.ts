import { listCache } from "../../commands/cache";
import { cacheJson, cacheLines } from "../../report/listings";
import type { CommandSpec } from "../command";
import { processOptions, systemOptions } from "../options";

const RELEVANT = ["--ignore-env", "--root", "--pid", "--cache"];

export const cache: CommandSpec = {
  name: "cache",
  usage: "[GLOB...]",
  question: "What is in ld.so.cache, and what is stale?",
  examples: ["cache 'libssl*'", "cache --root ./sysroot"],
  formats: ["text", "json"],
  options: () => [...processOptions(), ...systemOptions()].filter(({ long = "" }) => RELEVANT.includes(long)),
  run({ operands, system, format, out }) {
    const listing = listCache(system, operands);
    if (format === "json") out.json(cacheJson(listing));
    else out.lines(cacheLines(listing));
    return operands.length > 0 && listing.entries.length === 0 ? 1 : 0;
  },
};

import { listSymbols } from "../../commands/symbols";
import { symbolLines, symbolsJson } from "../../report/listings";
import type { CommandSpec } from "../command";
import { findOneFile } from "../one-file";
import { processOptions, systemOptions } from "../options";

export const symbols: CommandSpec = {
  name: "symbols",
  usage: "OBJECT [GLOB...]",
  question: "What does this file export and import?",
  examples: ["symbols ./plugin.so", "symbols libc.so.6 'pthread_cond_*'"],
  formats: ["text", "json"],
  options: () => [...processOptions(), ...systemOptions()],
  run(invocation) {
    const { operands, format, show, out } = invocation;
    const found = findOneFile(symbols, invocation, { path: null, exports: [], imports: [] });
    if (!found) return 1;
    const patterns = operands.slice(1);
    const listing = listSymbols(found.file.elf, patterns);
    if (format === "json") out.json(symbolsJson(found, listing));
    else out.lines(symbolLines(found, listing, show));
    return patterns.length > 0 && listing.exports.length + listing.imports.length === 0 ? 1 : 0;
  },
};

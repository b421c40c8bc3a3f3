import { listSymbols } from "../../commands/symbols";
import { symbolLines, symbolsJson } from "../../report/listings";
import type { CommandSpec } from "../command";
import { answerForFile } from "../one-file";
import { processOptions, systemOptions } from "../options";

export const symbols: CommandSpec = {
  name: "symbols",
  usage: "OBJECT [GLOB...]",
  question: "What does this file export and import?",
  examples: ["symbols ./plugin.so", "symbols libc.so.6 'pthread_cond_*'"],
  formats: ["text", "json"],
  options: () => [...processOptions(), ...systemOptions()],
  run(invocation) {
    const patterns = invocation.operands.slice(1);
    return answerForFile(symbols, invocation, { path: null, exports: [], imports: [] }, (found) => {
      const listing = listSymbols(found.file.elf, patterns);
      return {
        isYes: patterns.length === 0 || listing.exports.length + listing.imports.length > 0,
        json: () => symbolsJson(found, listing),
        lines: () => symbolLines(found, listing, invocation.show),
      };
    });
  },
};

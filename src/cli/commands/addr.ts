import { parseOffset, resolveAddress } from "../../commands/addr";
import { addressesJson, addressLines } from "../../report/listings";
import { type CommandSpec, usageError } from "../command";
import { answerForFile } from "../one-file";
import { processOptions, systemOptions } from "../options";

export const addr: CommandSpec = {
  name: "addr",
  usage: "OBJECT OFFSET...",
  question: "What would dladdr say?",
  examples: ["addr ./plugin.so 0x1139"],
  formats: ["text", "json"],
  options: () => [...processOptions(), ...systemOptions()],
  run(invocation) {
    const offsets = invocation.operands.slice(1).map(parseOffset);
    if (offsets.length === 0) throw usageError(addr, "OFFSET is missing");
    return answerForFile(addr, invocation, { results: [] }, (found) => {
      const results = offsets.map((offset) => resolveAddress(found.file.elf, offset));
      return {
        isYes: results.every(({ isMapped }) => isMapped),
        json: () => addressesJson(found, results),
        lines: () => addressLines(found, results, invocation.show),
      };
    });
  },
};

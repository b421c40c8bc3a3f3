import { parseOffset, resolveAddress } from "../../commands/addr";
import { addressesJson, addressLines } from "../../report/listings";
import { type CommandSpec, usageError } from "../command";
import { findOneFile } from "../one-file";
import { processOptions, systemOptions } from "../options";

export const addr: CommandSpec = {
  name: "addr",
  usage: "OBJECT OFFSET...",
  question: "What would dladdr say?",
  examples: ["addr ./plugin.so 0x1139"],
  formats: ["text", "json"],
  options: () => [...processOptions(), ...systemOptions()],
  run(invocation) {
    const { operands, format, show, out } = invocation;
    const offsets = operands.slice(1).map(parseOffset);
    if (offsets.length === 0) throw usageError(addr, "OFFSET is missing");
    const found = findOneFile(addr, invocation, { results: [] });
    if (!found) return 1;
    const results = offsets.map((offset) => resolveAddress(found.file.elf, offset));
    if (format === "json") out.json(addressesJson(found, results));
    else out.lines(addressLines(found, results, show));
    return results.every(({ isMapped }) => isMapped) ? 0 : 1;
  },
};

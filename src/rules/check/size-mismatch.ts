import { nameOf } from "../../loader/binding/interposition";
import { referencesOf } from "../../loader/binding/references";
import type { Rule } from "../rule";

export const sizeMismatch: Rule = {
  name: "size-mismatch",
  severity: "warning",
  stage: "check",
  summary: "A library's variable has outgrown the program's copy of it.",
  consequence: "The library overwrites memory past the copy.",
  fix: "Relink the program.",
  *inProcess({ process, concerned }) {
    const { program } = process;
    const table = process.binder.tableOf(program);
    if (table.count === 0) return;
    for (const index of referencesOf(program.file).copying) {
      const definition = table.definition(index);
      if (!definition) continue;
      const room = program.file.symbols.size(table.symbolOf(index));
      const size = definition.object.file.symbols.size(definition.symbol);
      if (size <= room || !(concerned.includes(program) || concerned.includes(definition.object))) continue;
      const symbol = nameOf(table.at(index));
      const warning = `${program.path}: Symbol \`${symbol}' has different size in shared object, consider re-linking`;
      yield {
        object: program,
        symbol,
        library: definition.object.path,
        explain: () => ({
          cause: `${symbol} has ${size} bytes in ${definition.object.path}, but the program's copy has room for ${room}`,
          loaderMessage: process.rtld.profile.libc === "glibc" ? warning : null,
          hint: "The library will use memory past the end of the copy. Relink the program against this build.",
        }),
      };
    }
  },
};

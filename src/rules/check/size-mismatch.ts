import { nameOf } from "../../loader/binding/interposition";
import { COPY } from "../../loader/binding/references";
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
    const isProgramConcerned = concerned.includes(program);
    for (const binding of process.binder.bindings(program, isProgramConcerned ? undefined : new Set(concerned))) {
      const { reference, definition } = binding;
      if (!definition || !(reference.flags & COPY)) continue;
      const room = program.file.symbols.size(reference.symbol);
      const size = definition.object.file.symbols.size(definition.symbol);
      if (size <= room) continue;
      const symbol = nameOf(binding);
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

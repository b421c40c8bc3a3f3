// The link editor refuses to join a thread-local reference to plain data, but the loader never compares
// types. So a library in which a variable has gained or lost __thread still loads under its old users.

import { STT } from "../../elf/symbols";
import { nameOf } from "../../loader/binding/interposition";
import type { Rule } from "../rule";

export const typeMismatch: Rule = {
  name: "type-mismatch",
  severity: "error",
  stage: "check",
  summary: "A thread-local reference binds to plain data, or the reverse.",
  consequence: "The process crashes, or uses the wrong memory.",
  fix: "Rebuild the user against this build of the library.",
  *inProcess(examination) {
    for (const binding of examination.unusualBindings()) {
      const { from, reference, definition } = binding;
      const { object } = definition;
      const wantsTls = from.file.symbols.type(reference.symbol) === STT.TLS;
      if (wantsTls === (object.file.symbols.type(definition.symbol) === STT.TLS)) continue;
      const symbol = nameOf(binding);
      yield {
        object: from,
        symbol,
        library: object.path,
        explain: () => ({
          cause: wantsTls
            ? `it uses ${symbol} as a thread-local variable, but in ${object.path} that is not thread-local`
            : `it uses ${symbol} as an ordinary symbol, but in ${object.path} that is thread-local`,
          hint: `The loader does not notice, and the process crashes or uses the wrong memory. Declare it the same way in both, and rebuild ${from.shortName} against this ${object.shortName}.`,
        }),
      };
    }
  },
};

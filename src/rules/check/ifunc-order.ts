// To bind a reference to an IFUNC the loader calls its resolver, which is code of the defining library. It
// relocates each library after those that it needs, so that code is normally ready. It is not when the user
// does not name the library, or when the two need each other.

import { STT } from "../../elf/symbols";
import { nameOf } from "../../loader/binding/interposition";
import { CALL } from "../../loader/binding/references";
import type { Rule } from "../rule";

export const ifuncOrder: Rule = {
  name: "ifunc-order",
  severity: "warning",
  stage: "check",
  summary: "An IFUNC's resolver runs before its own library is relocated.",
  consequence: "The resolver crashes if it calls a function or reads a pointer.",
  fix: "Link the user with the library that defines the IFUNC.",
  *inProcess(examination) {
    const { process, failures } = examination;
    for (const binding of examination.unusualBindings()) {
      const { from, reference, definition } = binding;
      const { object } = definition;
      if (object.file.symbols.type(definition.symbol) !== STT.IFUNC) continue;
      const isLate = from.isLazy && process.dialect.mayDefer(from, reference);
      if (isLate || object.role === "loader" || !process.binder.isRelocatedBefore(from, object)) continue;
      // A program's IFUNC is either called lazily, long after start-up, or is a failure of its own.
      const isLazyCall = reference.flags & CALL && !from.file.dynamic.bindsNow;
      const hasFailed = failures.some((each) => each.requester === from && each.reference?.symbol === reference.symbol);
      if (hasFailed || (object.isProgram && isLazyCall)) continue;
      const symbol = nameOf(binding);
      const when = isLazyCall && from.atStartup ? "under LD_BIND_NOW, " : "";
      yield {
        object: from,
        symbol,
        library: object.path,
        explain: () => ({
          cause: `${when}binding ${symbol} runs its IFUNC resolver in ${object.path}, which is not relocated yet`,
          hint:
            object.isProgram || from.direct.includes(object)
              ? `Move the IFUNC into a library that ${from.shortName} needs, and that does not need it in turn.`
              : `Link ${from.shortName} with ${object.shortName}, so that the loader relocates that first.`,
        }),
      };
    }
  },
};

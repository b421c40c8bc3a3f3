// The few bindings that the loader makes in silence and that may still not work, for the rules that judge them.

import type { Binding } from "../../loader/binding/binder";
import type { Definition } from "../../loader/model";
import type { Examination } from "../rule";

/** Those with a concerned object at either end: a changed library breaks users that are not being checked. */
export function* unusualBindings({ process, concerned }: Examination): Generator<Binding & { definition: Definition }> {
  const isConcerned = new Set(concerned);
  const mayBeUsed = concerned.some((object) => !object.isProgram);
  for (const from of mayBeUsed ? process.objects.all : concerned) {
    for (const { definition, reference } of process.binder.unusual(from)) {
      if (definition && (isConcerned.has(from) || isConcerned.has(definition.object)))
        yield { from, reference, definition };
    }
  }
}

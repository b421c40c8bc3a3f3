import { problemOf } from "../../diagnosis/problem";
import type { Failure, FailureKind } from "../../loader/model";
import type { RuleName } from "../catalogue";
import type { Examination, Observation } from "../rule";

/** The loader's own failures of one kind, as observations. */
export function* failuresAs(
  rule: RuleName,
  kind: FailureKind,
  { process, failures, subject }: Examination,
  keyOf: (failure: Failure) => string,
): Generator<Observation> {
  for (const failure of failures) {
    if (failure.kind !== kind) continue;
    const isOwnRefusal = failure.library === subject.load.request.name && subject.object === null;
    const { badFile } = failure;
    const status = badFile?.tree.status(badFile.path);
    yield {
      rule,
      object: isOwnRefusal ? null : failure.requester,
      // One bad file is one fault, however many others need it.
      ...(typeof status === "object" ? { key: status.id, isShared: true } : { key: keyOf(failure) }),
      details() {
        const { cause, symbol, library, message, hints } = problemOf(process, failure);
        return { cause, symbol, library, loaderMessage: message, hint: hints.join(" ") || null };
      },
    };
  }
}

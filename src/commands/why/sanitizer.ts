// AddressSanitizer's runtime ends the process unless it is the first library. The loader has done its work by
// then, so this is no failure in the model.

import { commandFor } from "../../diagnosis/fixes/command";
import { addPreload } from "../../diagnosis/fixes/fix";
import { runHint } from "../../diagnosis/sentences/hints";
import { lateAsanRuntime } from "../../symbols/libc";
import type { Complaint } from "./complaints";
import type { WhyProblem } from "./findings";
import type { Run } from "./reproduce";

export function lateSanitizer({ subject: { process, object } }: Run, { kind, text }: Complaint): WhyProblem[] | null {
  const runtime = kind === "sanitizer-order" ? lateAsanRuntime(process) : undefined;
  if (!runtime) return null;
  const [fix] = addPreload(process, runtime.path);
  const command = fix ? commandFor(process, fix) : null;
  const advice = `Put ${runtime.path} first in LD_PRELOAD, or link the program with -fsanitize=address and preload nothing before it.`;
  return [
    {
      kind: "bad-library",
      rule: "sanitizer-order",
      file: (object ?? process.program).path,
      library: runtime.path,
      symbol: null,
      message: text,
      cause: `${runtime.shortName} is not the first library to be loaded, so it stops the program`,
      hints: [advice, ...(command ? [runHint(command)] : [])],
      command,
      otherHints: [],
      key: `sanitizer-order ${runtime.path}`,
    },
  ];
}

import { problemOf } from "../../diagnosis/problem";
import type { PreloadResult, Process } from "../../loader/process";
import { type Details, type Finding, finding } from "../catalogue";

const SECURE_FIX =
  "Install it set-user-ID in a default folder and name it without a /, or list it in /etc/ld.so.preload.";

function why(process: Process, entry: PreloadResult | undefined): Details {
  if (process.isStatic) {
    return {
      cause: `${process.program.path} is statically linked, so no loader reads LD_PRELOAD`,
      hint: "Link the program dynamically, or with -Wl,--wrap.",
    };
  }
  if (!entry)
    return {
      cause: "LD_PRELOAD splits its path at a space or colon",
      hint: "Move it, or link to it from a path without those.",
    };
  if (!entry.edge?.failure)
    return { cause: entry.dropped ?? "it is not loaded", hint: process.system.secure ? SECURE_FIX : null };
  const { cause, hints } = problemOf(process, entry.edge.failure);
  const skipped = entry.edge.steps.flatMap(({ attempts }) => attempts).find(({ outcome }) => outcome === "skipped");
  if (!skipped) return { cause, loaderMessage: entry.warning, hint: hints.join(" ") };
  const hint = process.system.secure ? SECURE_FIX : `Build it for ${process.rtld.architecture.name}, like the program.`;
  return { cause: `the loader passes over ${skipped.path}: ${skipped.reason}`, loaderMessage: entry.warning, hint };
}

export function preloadIgnored(process: Process, wrapper: string, entry: PreloadResult | undefined): Finding {
  return finding("preload-ignored", wrapper, { library: wrapper, ...why(process, entry) });
}

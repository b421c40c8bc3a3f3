// Where the model of a running process rests on a guess, or on files that are no longer on disk.

import { listed } from "../base/phrases";
import type { Process } from "../loader/process";
import { runningAs } from "../loader/search/running";

export function* notesOnRunning({ system, program }: Process): Generator<string> {
  const running = runningAs(system, program.id);
  if (!running) return;
  const { deleted, unmappedPreloads, isEnvironmentLost, isOrderKnown, libraries } = running;
  for (const [path, link] of deleted) {
    const used = link
      ? "The answer is about the mapped copy."
      : "Only root can read the mapped copy, so it is not used.";
    yield `The process still maps ${path}, which has since been deleted or replaced. ${used}`;
  }
  if (unmappedPreloads.length > 0)
    yield `The process's LD_PRELOAD names ${listed(unmappedPreloads)}, which it has not loaded.`;
  if (isEnvironmentLost)
    yield "The process has overwritten its environment, so its LD_LIBRARY_PATH is unknown. Its preloads are told from what is mapped.";
  if (!isOrderKnown && (isEnvironmentLost || libraries.some(({ reason }) => reason === "opened")))
    yield "The process's memory cannot be read without the right to trace it, so the order of its libraries is guessed from their addresses.";
}

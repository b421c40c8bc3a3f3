// Finds a loader's message inside a line of someone's log or traceback, whichever libc wrote it.

import type { Libc } from "../system/loader-profile";
import { recogniseGlibc } from "./glibc/messages";
import type { Recognised } from "./message-table";
import { MUSL_MESSAGES } from "./musl/messages";

export interface LoaderMessage extends Recognised {
  readonly libc: Libc;
  /** The loader's part of the line. */
  readonly text: string;
}

export function recogniseMessage(line: string): LoaderMessage | null {
  const glibc = recogniseGlibc(line);
  const found = glibc ?? MUSL_MESSAGES.recognise(line);
  return found && { ...found, libc: glibc ? "glibc" : "musl", text: line.slice(found.start, found.end) };
}

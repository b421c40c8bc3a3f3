// The libraries that are loaded straight after the program, and so come before all others in every lookup:
// first those of LD_PRELOAD, then those of /etc/ld.so.preload. One that fails is only a warning. See
// handle_preload_list and dl_main in rtld.c.

import { DT } from "../../elf/dynamic";
import type { DroppedPreload, Preload } from "../dialect";
import type { GlibcContext } from "./context";

const PRELOAD_FILE = "/etc/ld.so.preload";
const PATH_MAX = 4096;

/**
 * glibc's own removal of comments is faulty: it keeps searching from the start of the file while
 * shrinking the length that it searches, so words in later comments can be taken for libraries.
 */
function blankComments(text: string): string {
  const characters = Array.from(text);
  let budget = characters.length;
  for (let at = characters.indexOf("#"); at >= 0 && at < budget; at = characters.indexOf("#", at)) {
    budget -= at;
    do characters[at++] = " ";
    while (--budget > 0 && characters[at] !== "\n");
  }
  return characters.join("");
}

export function listPreloads({ preloadList = "", secure, rtld }: GlibcContext): Preload[] {
  const listed = rtld.readText(PRELOAD_FILE);
  if (preloadList === "" && listed === null) return [];
  const whyDropped = (name: string): DroppedPreload | null => {
    if (name.length >= PATH_MAX) return "name-too-long";
    return secure && name.includes("/") ? "secure-path" : null;
  };
  const words = (text: string, separators: RegExp): string[] => text.split(separators).filter(Boolean);
  return [
    ...words(preloadList, /[ :]/).map((name) => ({ name, source: "LD_PRELOAD", dropped: whyDropped(name) })),
    ...words(blankComments(listed ?? ""), /[ \t\n:]/).map((name) => ({
      name,
      source: PRELOAD_FILE,
      dropped: null,
    })),
  ];
}

/** Those of LD_AUDIT, then those that the program names. Secure mode drops any with a `/`. */
export function listAuditors({ system, program, rtld, secure }: GlibcContext): string[] {
  const { dynamic } = program.file;
  if (!dynamic.namesAuditors && !system.variables.LD_AUDIT) return [];
  const offsets = rtld.rules.readsAuditTags ? [DT.AUDIT, DT.DEPAUDIT].flatMap((tag) => dynamic.value(tag) ?? []) : [];
  return [system.variables.LD_AUDIT ?? "", ...offsets.map((offset) => dynamic.strings.keep(offset))]
    .flatMap((list) => list.split(":"))
    .filter((name) => name !== "" && !(secure && name.includes("/")));
}

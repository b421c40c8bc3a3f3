// A file asks for an executable stack through PT_GNU_STACK, or on older architectures by lacking one,
// which is what a hand-written assembly file without a note leads to. glibc used to grant that at any time.
// From 2.41 on it does so only at start-up, unless the tunable glibc.rtld.execstack says never (0) or
// always (2). See _dl_map_object_from_fd in dl-load.c, and "Dynamic Linking Tunables" in the glibc manual.

import type { ElfFile } from "../../elf/file";
import { PF_X } from "../../elf/segments";
import { architectureOf } from "../../system/architectures";
import type { LoadedObject } from "../model";
import type { GlibcContext } from "./context";
import { tunable } from "./tunables";

const [NEVER, AT_STARTUP, ALWAYS] = [0, 1, 2];

export function needsExecutableStack(file: ElfFile): boolean {
  const stack = file.segments.stack;
  return stack ? (stack.flags & PF_X) !== 0 : architectureOf(file.header).executableStackByDefault;
}

/** Whether the program or a library loaded with it has already made the stack executable. */
export function hasExecutableStack(objects: readonly LoadedObject[]): boolean {
  return objects.some(({ atStartup, id, file }) => atStartup && id !== null && needsExecutableStack(file));
}

export function refusesStackOf(file: ElfFile, context: GlibcContext, atStartup: boolean): boolean {
  const { rules } = context.rtld;
  if (!rules.refusesExecutableStack || !needsExecutableStack(file)) return false;
  const when = tunable(context, "execstack", NEVER, rules.canForceExecutableStack ? ALWAYS : AT_STARTUP) ?? AT_STARTUP;
  if (when !== AT_STARTUP) return when === NEVER;
  return !atStartup && !hasExecutableStack(context.program.searchList ?? []);
}

// The ways in which a plugin is broken. Each changes the file in place.

import { sectionOffset } from "../../test/harness/elf-edit";
import type { Workspace } from "../../test/harness/workspace";
import { dynamicSymbols } from "./readelf";

/** Changes an import's last letter, so that the name still looks like one of its family. */
function misspell(w: Workspace, plugin: string, isWanted: (symbol: { name: string; version?: string }) => boolean) {
  const imports = dynamicSymbols(w, plugin).filter(({ section, binding }) => section === "UND" && binding === "GLOBAL");
  // The linker may store a name as the tail of a longer one. Only whole strings are listed here.
  const strings = w.tool("readelf", ["--string-dump=.dynstr", plugin]).matchAll(/^ *\[ *(\w+)\] +(.+)$/gm);
  const offsets = new Map([...strings].map(([, offset, name]) => [name, Number.parseInt(offset, 16)]));
  const name = imports.find((symbol) => isWanted(symbol) && offsets.has(symbol.name))?.name;
  if (!name) throw new Error(`${plugin} has no import of the kind to misspell`);
  const lastLetter = sectionOffset(w, plugin, ".dynstr") + offsets.get(name) + name.length - 1;
  w.patch(plugin, (bytes) => bytes.write("Q", lastLetter));
}

export const BREAKAGES: Record<string, (w: Workspace, plugin: string, hostNames: RegExp) => unknown> = {
  "needs an absent library": (w, plugin) => w.tool("patchelf", ["--add-needed", "libabsent.so.1", plugin]),
  emptied: (w, plugin) => w.write(plugin, ""),
  "host's name misspelt": (w, plugin, hostNames) => misspell(w, plugin, ({ name }) => hostNames.test(name)),
  "libc's name misspelt": (w, plugin) => misspell(w, plugin, ({ version }) => /^GLIBC_/.test(version ?? "")),
};

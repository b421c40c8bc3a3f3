import { STB, STT } from "../elf/symbols";
import { fullSymbolsOf } from "../symbols/exports-index";
import type { Miss } from "./miss";

/** The definition is in a searched object's full symbol table, but not in the one that the loader reads. */
export function unexportedDefinitions({ name, request, searched }: Miss): string[] {
  return searched.flatMap(({ path, file, isProgram }) => {
    const full = file.exportsNamed(request).length === 0 ? fullSymbolsOf(file) : null;
    const symbol = full?.defined.get(name);
    if (!full || symbol === undefined || full.table.type(symbol) === STT.FILE) return [];
    if (isProgram && full.table.binding(symbol) !== STB.LOCAL && !full.table.isHidden(symbol)) {
      return `${path} defines ${name} but does not export it. Link the program with -rdynamic.`;
    }
    return `${path} defines ${name}, but it is static, hidden, or local in a version script. Export it: drop static, and give it __attribute__((visibility("default"))).`;
  });
}

// Names for a library that dlopen would not take: the linker's `-lm`, and a pattern such as `libssl*`.

import { compareText, unique } from "../base/collections";
import { glob } from "../base/glob";
import { baseName } from "../base/names";
import type { LoadedObject } from "../loader/model";
import { installedLibraries } from "../symbols/installed";
import { compareNumbers } from "../system/releases";
import type { System } from "../system/system";
import { type Scenario, startHost } from "./subject";

/** The names under which dlopen finds a library, each library once. */
export function librariesMatching(pattern: string, system: System, scenario: Scenario): string[] {
  const libraries = installedLibraries(startHost(system, scenario));
  return unique(libraries.map(({ path }) => baseName(path)).filter(glob(pattern))).sort(compareText);
}

/**
 * What a program linked with `flag` would need: the SONAME of `libNAME.so`. That file is often a linker
 * script or not installed, and then the highest `libNAME.so.N` stands in for it.
 */
export function libraryOfLinkerFlag(flag: string, system: System, scenario: Scenario): string {
  if (flag.startsWith("-l:")) return flag.slice("-l:".length);
  const file = `lib${flag.slice("-l".length)}.so`;
  const opened = (name: string): LoadedObject | null => startHost(system, scenario).dlopen(name, {}).request.object;
  const linked = opened(file);
  const soname = linked?.file.dynamic.soname;
  if (linked) return soname && opened(soname) ? soname : file;
  const numberOf = (name: string): string => name.slice(file.length + 1);
  const numbered = librariesMatching(`${file}.*`, system, scenario).filter((name) => /^[\d.]+$/.test(numberOf(name)));
  return numbered.sort((a, b) => compareNumbers(numberOf(b), numberOf(a)))[0] ?? file;
}

// What a package says about where it is meant to load, and which packages a checked folder holds.

import { orElse } from "../base/errors";
import { inFolder } from "../base/names";
import type { Archive } from "../files/archive";
import { architectureNamed, type DeclaredPlatform, platformOfWheel, type Target } from "../policy/targets";
import type { System } from "../system/system";

export function declaredPlatform(archive: Archive | undefined, known: readonly Target[]): DeclaredPlatform {
  if (archive?.kind === "wheel") return platformOfWheel(archive.tags, known);
  const architecture = archive?.kind === "deb" && archive.architecture !== "all" ? archive.architecture : null;
  return { isForLinux: true, architectures: architecture ? [architectureNamed(architecture)] : [], targets: [] };
}

/** Those that lie directly in it, whether or not they could be opened. */
export function packagesIn(system: System, folder: string): string[] {
  const { archives } = system.options;
  const { tree } = system.locate(folder);
  if (!archives?.hasAny) return [];
  const paths = orElse(() => tree.list(folder), []).map(({ name }) => inFolder(folder, name));
  return paths.filter((path) => archives.isPackage({ tree, path }));
}

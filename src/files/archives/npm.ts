// An npm tarball is a tar file whose one folder is called `package`. npm leaves out every link as it unpacks
// one, and installs it only on the platforms that its package.json names. See "os", "cpu" and "libc" in
// package.json(5).

import type { Archive, NpmPlatformFields } from "../archive";
import type { MemoryTree } from "../memory-tree";

const MANIFEST = "package/package.json";

function platformFieldsIn(manifest: string): NpmPlatformFields | null {
  try {
    const { name, os, cpu, libc }: Record<string, unknown> = Object(JSON.parse(manifest));
    const listOf = (field: unknown): string[] => [field].flat().filter((value) => typeof value === "string");
    return typeof name === "string" ? { os: listOf(os), cpu: listOf(cpu), libc: listOf(libc) } : null;
  } catch {
    return null;
  }
}

/** Null for any other tar file. `links` are the paths of its symbolic and hard links. */
export function asNpmPackage(tree: MemoryTree, links: readonly string[]): Archive | null {
  const fields = platformFieldsIn(tree.textOf(MANIFEST));
  if (!fields) return null;
  for (const path of links) tree.remove(path);
  return { kind: "npm", tree, fields };
}

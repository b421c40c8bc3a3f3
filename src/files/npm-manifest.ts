// npm installs a package only on the platforms that its package.json names. See "os", "cpu" and "libc" in
// package.json(5).

/** Where npm agrees to install a package. An empty list allows anything, and `!` before a value forbids it. */
export type NpmPlatformFields = Readonly<Record<"os" | "cpu" | "libc", readonly string[]>>;

/** Where the manifest lies in a tarball. */
export const PACKED_MANIFEST = "package/package.json";

/** Null if the text is no package's manifest. */
export function platformFieldsIn(manifest: string): NpmPlatformFields | null {
  try {
    const { name, os, cpu, libc }: Record<string, unknown> = Object(JSON.parse(manifest.replace(/^\uFEFF/, "")));
    const listOf = (field: unknown): string[] => [field].flat().filter((value) => typeof value === "string");
    return typeof name === "string" ? { os: listOf(os), cpu: listOf(cpu), libc: listOf(libc) } : null;
  } catch {
    return null;
  }
}

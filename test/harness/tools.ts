import { existsSync, readFileSync } from "node:fs";

export const LIBC = "/lib/x86_64-linux-gnu/libc.so.6";
const folders = [...(process.env.PATH ?? "").split(":"), "/usr/sbin", "/sbin"];

export function pathOf(tool: string) {
  return (tool.includes("/") ? [tool] : folders.map((folder) => `${folder}/${tool}`)).find(existsSync);
}

function isPresent(tool: string) {
  if (tool === "root") return process.getuid?.() === 0;
  // The fixtures are for x86-64 with Debian's folders, and a few show rules that only some releases have.
  if (tool === "gcc" && !existsSync(LIBC)) return false;
  if (tool === "glibc 2.36") return existsSync(LIBC) && readFileSync(LIBC).includes("release version 2.36");
  return pathOf(tool) !== undefined;
}

/** For `skipIf`. Under .ci/run nothing may be skipped, so there a missing tool is a failure. */
export function lacks(...tools: string[]) {
  const missing = tools.filter((tool) => !isPresent(tool));
  if (missing.length > 0 && process.env.REQUIRE_TOOLS) throw new Error(`missing tools: ${missing.join(", ")}`);
  return missing.length > 0;
}

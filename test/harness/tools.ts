import { existsSync } from "node:fs";

const folders = [...(process.env.PATH ?? "").split(":"), "/usr/sbin", "/sbin"];

export function pathOf(tool: string) {
  return (tool.includes("/") ? [tool] : folders.map((folder) => `${folder}/${tool}`)).find(existsSync);
}

function isPresent(tool: string) {
  if (tool === "root") return process.getuid?.() === 0;
  // The fixtures and the expected texts are those of this loader.
  if (tool === "gcc" && !existsSync("/lib64/ld-linux-x86-64.so.2")) return false;
  return pathOf(tool) !== undefined;
}

/** For `skipIf`. Under .ci/run nothing may be skipped, so there a missing tool is a failure. */
export function lacks(...tools: string[]) {
  const missing = tools.filter((tool) => !isPresent(tool));
  if (missing.length > 0 && process.env.REQUIRE_TOOLS) throw new Error(`missing tools: ${missing.join(", ")}`);
  return missing.length > 0;
}

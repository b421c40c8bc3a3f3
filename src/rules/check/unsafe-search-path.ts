import { folderOf } from "../../base/names";
import type { Location } from "../../files/file-tree";
import type { LoadedObject } from "../../loader/model";
import type { Process } from "../../loader/process";
import type { Rule } from "../rule";

const WRITABLE_BY_ALL = 0o002;

function isWorldWritable({ tree, path }: Location): boolean {
  const status = tree.status(path);
  return typeof status !== "string" && status.kind === "folder" && (status.mode & WRITABLE_BY_ALL) !== 0;
}

function danger(element: string, owner: LoadedObject, process: Process): string | null {
  const isGlibc = process.rtld.profile.libc === "glibc";
  if (element === "") return isGlibc ? "an empty element, which means the working directory" : null;
  const followsFile = /^\$(ORIGIN\b|\{ORIGIN\})/.test(element);
  if (!followsFile && !element.startsWith("/"))
    return `the relative element ${element}, which depends on the working directory`;
  const folder = process.dialect.expand(element, owner);
  if (!folder) return null;
  if (isWorldWritable(folder)) return `the element ${element}, which anyone can write to`;
  if (followsFile) return null;
  let { path } = folder;
  while (path !== "/" && folder.tree.kind(path) === null) path = folderOf(path);
  return isWorldWritable({ ...folder, path }) ? `the element ${element}, which anyone can create in ${path}` : null;
}

export const unsafeSearchPath: Rule = {
  name: "unsafe-search-path",
  severity: "warning",
  stage: "check",
  summary: "A run path has an empty, relative or world-writable element.",
  consequence: "Others can choose the code that runs.",
  fix: "Use $ORIGIN, or a protected absolute path.",
  *inProcess({ process, concerned }) {
    for (const object of concerned) {
      const { searchPath, runpath } = object.file.dynamic;
      for (const element of new Set(searchPath ? searchPath.split(":") : [])) {
        const problem = danger(element, object, process);
        if (problem === null) continue;
        yield {
          object,
          detail: element || "(empty)",
          explain: () => ({
            cause: `its ${runpath === null ? "RPATH" : "RUNPATH"} has ${problem}`,
            hint: "Whoever controls that folder chooses the code that runs. Use $ORIGIN (in single quotes), or a protected absolute path.",
          }),
        };
      }
    }
  },
};

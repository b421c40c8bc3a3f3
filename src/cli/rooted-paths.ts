// People complete paths in the shell, and so type `img/usr/bin/app` for the `/usr/bin/app` of `--root img`.

import { posix } from "node:path";
import { orElse } from "../base/errors";
import { isWithin } from "../base/names";
import type { System } from "../system/system";
import type { CommandSpec, Invocation } from "./command";
import { placeholdersOf } from "./operands";

/** A relative path is a file outside the root, unless it lies under the root's own folder. */
function seenFromRoot({ userTree }: System, root: string, path: string): string {
  if (path.startsWith("/")) return path;
  const absolute = posix.normalize(userTree.absolute(path));
  const spellings = [posix.resolve(userTree.cwd, root), orElse(() => userTree.realPath(root), root)];
  const folder = spellings.find((each) => isWithin(absolute, each));
  return folder === undefined ? path : posix.join("/", absolute.slice(folder.length));
}

/** The call with the files that it names as the root knows them. A name with no `/` is searched for, and stays. */
export function withRootedPaths(spec: CommandSpec, root: string, call: Invocation<object>): Invocation<object> {
  const { system, scenario } = call;
  const path = (word: string): string => seenFromRoot(system, root, word);
  const name = (word: string): string => (word.includes("/") ? path(word) : word);
  const placeholderAt = placeholdersOf(spec);
  const operands = call.operands.map((word, index) => {
    const placeholder = placeholderAt(index)?.name ?? "";
    return placeholder === "PATH" ? path(word) : /OBJECT|WRAPPER|PROGRAM/.test(placeholder) ? name(word) : word;
  });
  const { program } = call.options;
  return {
    ...call,
    operands,
    options: { ...call.options, program: program?.map(name) },
    scenario: {
      ...scenario,
      program: scenario.program && name(scenario.program),
      calls: scenario.calls?.map((each) => ({ ...each, name: name(each.name) })),
    },
  };
}

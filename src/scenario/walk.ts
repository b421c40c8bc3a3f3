import { addNew } from "../base/collections";
import { inFolder } from "../base/names";
import type { Location } from "../files/file-tree";
import type { System } from "../system/system";

export interface Candidate extends Location {
  /** Device and inode, unless it is no regular file. */
  readonly id: string | null;
  /** The PATH argument that led to it. */
  readonly argument: string;
}

/** Every file under the arguments. Links come last, so that a file goes by its own name if it can. */
export function findCandidates(system: System, paths: readonly string[]): Candidate[] {
  return paths.flatMap((argument) => {
    const start = system.locate(argument);
    const { tree } = start;
    const found: Candidate[] = [];
    const seen = new Set<string>();
    const links: string[] = [];
    const visit = (path: string): void => {
      const status = tree.status(path);
      if (typeof status === "string" || status.kind !== "folder") {
        found.push({
          tree,
          path,
          argument,
          id: typeof status !== "string" && status.kind === "file" ? status.id : null,
        });
        return;
      }
      if (!addNew(seen, status.id)) return;
      for (const { name, isLink } of tree.list(path)) {
        if (isLink) links.push(inFolder(path, name));
        else visit(inFolder(path, name));
      }
    };
    visit(argument);
    for (const link of links) visit(link);
    return found;
  });
}

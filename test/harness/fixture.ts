import { test as plainTest } from "vitest";
import { Workspace } from "./workspace";

/** A test with a fresh workspace, `w`. */
export const test = plainTest.extend<{ w: Workspace }>({
  // biome-ignore lint/correctness/noEmptyPattern: vitest reads the pattern to learn what a fixture depends on
  w: async ({}, use) => {
    const workspace = new Workspace();
    await use(workspace);
    workspace.remove();
  },
});

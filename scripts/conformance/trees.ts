// `check`, with no option, on real software: it must pass each tree as it is shipped, and fail a copy in which one
// plugin is broken, naming that plugin. Whether the plugin works is asked of its real host, before and after.
// TREES=php,jdk chooses some of the trees.

import { copyFileSync, mkdtempSync, readdirSync, realpathSync, rmSync } from "node:fs";
import { join } from "node:path";
import { Workspace } from "../../test/harness/workspace";
import { BREAKAGES } from "./breakages";
import { downloaded } from "./downloads";
import { runRealHost } from "./real-host";
import { TREES, type Tree } from "./tree-list";

const MOST_LINES = 40;
const SHOWN_ERRORS = 3;

function findPlugin(folder: string, pattern: RegExp) {
  const found = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .find((path) => pattern.test(path));
  if (!found) throw new Error(`no file in ${folder} matches ${pattern}`);
  return found;
}

function check(w: Workspace, folder: string) {
  const { status, findings, error } = w.json(["check", folder]);
  if (status !== 0 && status !== 1) throw new Error(`check ${folder} gave no answer: ${error?.message}`);
  return { status, errors: findings.filter(({ severity }) => severity === "error") };
}

/** `copy` is made of hard links to `original`, so the plugin is replaced before each change. */
function judge(w: Workspace, tree: Tree, original: string, copy: string) {
  const checked = join(copy, tree.checked ?? "");
  const plugin = findPlugin(checked, tree.plugin);
  const askHost = () => runRealHost(w, copy, plugin, tree.load);

  const before = askHost();
  if (!before.loads) throw new Error(`${tree.name} does not work on this machine:\n${before.output}`);
  const { errors } = check(w, checked);
  const lines = w.inspect(["check", checked]).stdout.trimEnd().split("\n").length;
  const remarks = errors.slice(0, SHOWN_ERRORS).map(({ file, message }) => `false error: ${file}: ${message}`);

  let caught = 0;
  for (const [name, breakPlugin] of Object.entries(BREAKAGES)) {
    rmSync(plugin);
    copyFileSync(original + plugin.slice(copy.length), plugin);
    breakPlugin(w, plugin, tree.hostNames);
    if (askHost().loads) throw new Error(`${tree.name}, ${name}: the real host still loads ${plugin}`);
    // An error that the working tree had too says nothing about the breakage.
    const isNew = (found) => !errors.some(({ file, message }) => file === found.file && message === found.message);
    const after = check(w, checked);
    if (after.status === 1 && after.errors.some((found) => isNew(found) && realpathSync(found.file) === plugin))
      caught++;
    else remarks.push(`missed: ${name}`);
  }
  return { falseErrors: errors.length, caught, lines, remarks };
}

function tryTree(tree: Tree) {
  const original = realpathSync(downloaded(`trees/${tree.name}`, tree.fetch));
  // Hard links cannot leave a file system, so the copy lies beside the download.
  const copy = mkdtempSync(`${original}-copy-`);
  const w = new Workspace();
  try {
    w.tool("cp", ["--archive", "--link", `${original}/.`, copy]);
    const result = judge(w, tree, original, copy);
    console.log(`${tree.name}: ${result.falseErrors} false errors, ${result.caught} caught, ${result.lines} lines`);
    for (const remark of result.remarks) console.log(`  ${remark}`);
    return { name: tree.name, ...result };
  } finally {
    rmSync(copy, { recursive: true });
    w.remove();
  }
}

export function run() {
  const chosen = process.env.TREES?.split(",");
  const results = TREES.filter(({ name }) => chosen?.includes(name) ?? true).map(tryTree);
  const total = (field: string) => results.reduce((sum, result) => sum + result[field], 0);
  const breakages = results.length * Object.keys(BREAKAGES).length;
  const tooLong = results.filter(({ lines }) => lines > MOST_LINES).map(({ name }) => name);
  console.log(`False errors on ${results.length} working trees: ${total("falseErrors")}`);
  console.log(`Breakages caught: ${total("caught")} of ${breakages}`);
  console.log(`Reports of more than ${MOST_LINES} lines: ${tooLong.join(", ") || "none"}`);
  return results.length > 0 && total("falseErrors") === 0 && total("caught") === breakages && tooLong.length === 0;
}

// Installs the build tools if they are absent, and builds. It uses only Node's own modules, because
// npm runs it without any packages when it installs globally from a git URL.

import { execFileSync } from "node:child_process";
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const project = realpathSync(fileURLToPath(new URL("..", import.meta.url)));
// npm pack prints the tarball's name on standard output, and scripts read it from there.
const run = (program, words) => execFileSync(program, words, { cwd: project, stdio: ["ignore", 2, 2] });

if (!existsSync(join(project, "node_modules/esbuild"))) {
  // The outer npm passes its own settings down through the environment, so each is set back.
  const settings = ["--dry-run=false", "--global=false", "--location=project", "--prefix=."];
  run("npm", ["ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund", ...settings]);
}
run(process.execPath, ["scripts/build.mjs"]);

// While preparing a git dependency, npm links the global folder to this temporary clone and then
// deletes the clone (npm/cli#8440). An empty folder in place of the link gets the real files.
const { _PACOTE_NO_PREPARE_: isGitInstall, npm_config_global_prefix: prefix } = process.env;
if (isGitInstall && prefix) {
  const installed = join(prefix, "lib/node_modules/dlsym-inspect");
  if (existsSync(installed) && lstatSync(installed).isSymbolicLink() && realpathSync(installed) === project) {
    unlinkSync(installed);
    mkdirSync(installed);
  }
}

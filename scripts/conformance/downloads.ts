// Real software, fetched once and kept outside the repository. Nothing is installed on this machine.
// DLSYM_INSPECT_DOWNLOADS names the folder. To fetch a thing afresh, delete it there.

import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";

const DOWNLOADS = resolve(
  process.env.DLSYM_INSPECT_DOWNLOADS || join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "dlsym-inspect"),
);

/** Runs a tool that must succeed. Unlike a fixture, it gets the user's environment, for its mirrors and proxies. */
export function fetchWith(program: string, words: string[], cwd?: string) {
  return execFileSync(program, words, { cwd, encoding: "utf8", stdio: "pipe", maxBuffer: 1 << 28 });
}

/**
 * The folder of this name, which `fill` fills the first time. It is filled in place, because a conda environment
 * cannot be moved; a mark beside it tells a finished folder from an interrupted one.
 */
export function downloaded(name: string, fill: (folder: string) => void) {
  const folder = join(DOWNLOADS, name);
  const mark = `${folder}.complete`;
  if (existsSync(mark) && existsSync(folder)) return folder;
  console.error(`Fetching ${name}`);
  for (const path of [mark, folder]) rmSync(path, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  fill(folder);
  writeFileSync(mark, "");
  return folder;
}

/** The .deb file of a package, from this machine's apt sources. */
export function debianPackage(name: string) {
  const folder = downloaded(`debs/${name}`, (into) => fetchWith("apt-get", ["download", name], into));
  return join(folder, readdirSync(folder)[0]);
}

export function unpackDebian(packages: string[], folder: string) {
  for (const name of packages) fetchWith("dpkg-deb", ["--extract", debianPackage(name), folder]);
}

/** Install scripts are not run, so only packages that ship their binaries are of use. */
export function installNpm(packages: string[], folder: string) {
  fetchWith("npm", ["install", "--prefix", folder, "--ignore-scripts", "--no-audit", "--no-fund", ...packages]);
}

/** `words` are package specifications, and any further options of `micromamba create`. */
export function createConda(words: string[], folder: string) {
  // micromamba refuses a folder that exists and is no environment.
  rmSync(folder, { recursive: true, force: true });
  fetchWith("micromamba", ["create", "--yes", "--prefix", folder, "--channel", "conda-forge", ...words]);
}

/** What installing these packages would bring with them, because this machine does not have it. */
export function lackingDependencies(packages: string[]) {
  const plan = fetchWith("apt-get", ["install", "--simulate", "--no-install-recommends", ...packages]);
  // An upgrade has the installed version in square brackets after its name.
  return [...plan.matchAll(/^Inst (\S+) \(/gm)].map(([, name]) => name).filter((name) => !packages.includes(name));
}

// A scratch folder in which fixtures are compiled from inline C and commands are run.

import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { pathOf } from "./tools";

export const PROJECT = fileURLToPath(new URL("../..", import.meta.url));
export const LAUNCHER = resolve(PROJECT, "bin/dlsym-inspect.cjs");
export const EMPTY_MAIN = "int main(void) { return 0; }";

export class Workspace {
  readonly dir = fs.realpathSync(fs.mkdtempSync(`${tmpdir()}/dlsym-`));

  constructor(public compiler = "gcc") {
    fs.chmodSync(this.dir, 0o755);
  }

  path(name: string) {
    return resolve(this.dir, name);
  }

  /** The path, with its folder made. */
  place(name: string) {
    fs.mkdirSync(dirname(this.path(name)), { recursive: true });
    return this.path(name);
  }

  write(name: string, contents: string | Buffer) {
    fs.writeFileSync(this.place(name), contents);
    return this.path(name);
  }

  read(name: string) {
    return fs.readFileSync(this.path(name));
  }

  copy(from: string, to: string) {
    fs.copyFileSync(this.path(from), this.place(to));
    return this.path(to);
  }

  link(target: string, name: string) {
    fs.symlinkSync(target, this.place(name));
  }

  delete(name: string) {
    fs.rmSync(this.path(name), { recursive: true });
  }

  patch(name: string, change: (bytes: Buffer) => unknown) {
    const bytes = this.read(name);
    change(bytes);
    this.write(name, bytes);
  }

  run(program: string, words: string[] = [], { env = {}, input = "", uid = undefined } = {}) {
    const { status, signal, stdout, stderr, error } = spawnSync(
      program.includes("/") ? program : (pathOf(program) ?? program),
      words,
      {
        cwd: this.dir,
        env,
        input,
        uid,
        encoding: "utf8",
        maxBuffer: 1 << 30,
        timeout: 120_000,
      },
    );
    return { status, signal, stdout: stdout ?? "", stderr: stderr ?? String(error) };
  }

  /** Runs a tool that must succeed. */
  tool(program: string, words: string[], input = "") {
    const result = this.run(program, words, { input, env: { PATH: process.env.PATH } });
    if (result.status !== 0) throw new Error(`${program} ${words.join(" ")}\n${result.stderr}`);
    return result.stdout;
  }

  /** `flags` are split at spaces. */
  program(name: string, source = EMPTY_MAIN, flags = "", compiler = this.compiler) {
    const language = compiler.endsWith("++") ? "c++" : "c";
    const rest = flags.split(" ").filter(Boolean);
    const fixed = [
      "-w",
      "-fno-builtin",
      "-x",
      language,
      "-",
      "-x",
      "none",
      "-Wl,--no-as-needed",
      "-Wl,--allow-shlib-undefined",
    ];
    this.tool(compiler, [...fixed, ...rest, "-o", this.place(name)], source);
    return this.path(name);
  }

  /** A library whose SONAME is its file name, unless the flags give one. */
  lib(name: string, source = "", flags = "", compiler = this.compiler) {
    return this.bareLib(name, source, `-Wl,-soname,${basename(name)} ${flags}`, compiler);
  }

  bareLib(name: string, source = "", flags = "", compiler = this.compiler) {
    return this.program(name, source, `-shared -fPIC ${flags}`, compiler);
  }

  /** The flag that links with this version script. */
  versions(script: string) {
    return `-Wl,--version-script=${this.write("versions.map", script)}`;
  }

  /** Runs the built command line. A string is split at spaces. */
  inspect(words: string | string[], options = {}) {
    return this.run(process.execPath, [LAUNCHER, ...(Array.isArray(words) ? words : words.split(" "))], options);
  }

  json(words: string | string[], options = {}) {
    const { status, stdout, stderr } = this.inspect(
      [...(Array.isArray(words) ? words : words.split(" ")), "--json"],
      options,
    );
    return { status, stderr, ...JSON.parse(stdout) };
  }

  /** Runs `work` with this as the working directory, for tests of the library. */
  within<T>(work: () => T) {
    const before = process.cwd();
    process.chdir(this.dir);
    try {
      return work();
    } finally {
      process.chdir(before);
    }
  }

  remove() {
    fs.rmSync(this.dir, { recursive: true, force: true });
  }
}

export const runpath = (list: string) => `-Wl,--enable-new-dtags,-rpath,${list}`;
export const rpath = (list: string) => `-Wl,--disable-new-dtags,-rpath,${list}`;

// Rust names, read by rustc's own demangler, which gecko-profiler-demangle compiles to WebAssembly.

import { readFileSync } from "node:fs";
import * as glue from "gecko-profiler-demangle/index_bg.js";

let isRunning: boolean | undefined;

/**
 * The package's own entry point imports its wasm in a way that only a web bundler understands.
 * V8 reserves gigabytes of address space for any wasm, which `ulimit -v` may forbid, and `node --jitless` has none.
 */
function start(): boolean {
  try {
    const compiled = new WebAssembly.Module(readFileSync(require.resolve("#demangler")));
    const { exports } = new WebAssembly.Instance(compiled, { "./index_bg.js": glue });
    glue.__wbg_set_wasm(exports);
    (exports.__wbindgen_start as () => void)();
    return true;
  } catch {
    return false;
  }
}

/** Null if the name cannot be read, or the demangler cannot run here. */
export function demangleRust(name: string): string | null {
  isRunning ??= start();
  try {
    return isRunning ? glue.demangle_any(name) : null;
  } catch {
    return null;
  }
}

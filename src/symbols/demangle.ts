// C++ and Rust names, for people. No decision of the loader's depends on them.

import { readFileSync } from "node:fs";
import * as glue from "gecko-profiler-demangle/index_bg.js";

/** Back-references let a short name stand for an enormous one, so the rare long name stays as it is. */
const MOST_MANGLED_BYTES = 2048;
const MOST_DEMANGLED_BYTES = 16_384;

let isReady = false;

/** The package's own entry point imports its wasm in a way that only a web bundler understands. */
function instantiate(): void {
  const compiled = new WebAssembly.Module(readFileSync(require.resolve("#demangler")));
  const { exports } = new WebAssembly.Instance(compiled, { "./index_bg.js": glue });
  glue.__wbg_set_wasm(exports);
  (exports.__wbindgen_start as () => void)();
  isReady = true;
}

export function isMangled(name: string): boolean {
  return name.startsWith("_Z") || name.startsWith("_R");
}

/** The name itself if it is not mangled, or cannot be read. */
export function demangle(name: string): string {
  if (!isMangled(name) || name.length > MOST_MANGLED_BYTES || !/^[\w.$]+$/.test(name)) return name;
  // The package misreads an ABI tag on a function outside any namespace, so the tag is taken off and put back.
  const [tagged, length, identifier = ""] = /^_Z(\d+)(\w+?)B5cxx11/.exec(name) ?? [];
  if (tagged && identifier.length === Number(length)) {
    const untagged = name.replace("B5cxx11", "");
    const text = demangle(untagged);
    return text === untagged ? name : text.replace(new RegExp(`\\b${identifier}\\b`), "$&[abi:cxx11]");
  }
  if (!isReady) instantiate();
  try {
    const text = glue.demangle_any(name);
    return text.length > MOST_DEMANGLED_BYTES || text === "" ? name : text;
  } catch {
    return name;
  }
}

/**
 * The identifier that a mangled name is about (`f` for `ns::f(int)`), and whether it has a scope.
 * It is read straight from the name, so that a hint can sift thousands without demangling them.
 */
export function identifierOf(name: string): { identifier: string; isScoped: boolean } | null {
  const opening = /^_ZL?(N[rVKRO]*)?(St)?/.exec(name);
  if (!opening) return null;
  const part = /(B?)(\d{1,4})/y;
  let identifier: string | undefined;
  part.lastIndex = opening[0].length;
  for (let found = part.exec(name); found; found = part.exec(name)) {
    const text = name.slice(part.lastIndex, part.lastIndex + Number(found[2]));
    part.lastIndex += text.length;
    const isTagOrRustHash = found[1] === "B" || /^h[0-9a-f]{16}$/.test(text);
    if (!isTagOrRustHash) identifier = text;
    if (!opening[1]) break;
  }
  return identifier ? { identifier, isScoped: Boolean(opening[1] || opening[2]) } : null;
}

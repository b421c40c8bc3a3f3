// Loads the bundled command line with V8's code cache, which the build makes. Compiling the bundle
// afresh would take longer than most answers. V8 ignores a cache from another version of itself.

import { readFileSync } from "node:fs";
import { Script } from "node:vm";

interface Loaded {
  readonly cli: typeof import("./main");
  readonly script: Script;
}

function readCache(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch {
    return undefined;
  }
}

export function load(): Loaded {
  const filename = `${__dirname}/cli.cjs`;
  const source = `(function (module, require, __filename) {${readFileSync(filename, "latin1")}\n})`;
  const script = new Script(source, { filename, cachedData: readCache(`${__dirname}/cli.cache`) });
  const loaded = { exports: {} as Loaded["cli"] };
  script.runInThisContext()(loaded, require, filename);
  return { cli: loaded.exports, script };
}

#!/usr/bin/env node
// Starts the bundle from V8's code cache, since compiling it takes longer than most answers do.
// V8 ignores a cache that another version of itself made.
const { existsSync, readFileSync } = require("node:fs");
const { Script } = require("node:vm");

const filename = `${__dirname}/../dist/cli.cjs`;
// Reading a cache costs in proportion to its size, so a plain lookup has a small one of its own.
const cache = `${filename}.${/^(deps|bindings|check|preload|diff)$/.test(process.argv[2]) ? "all" : "lookup"}.cache`;
const script = new Script(readFileSync(filename, "latin1"), {
  filename,
  cachedData: existsSync(cache) ? readFileSync(cache) : undefined,
});
const bundle = { exports: {} };
script.runInThisContext()(bundle, require);

// All output is written synchronously, so exiting at once loses none.
if (require.main === module) bundle.exports.main().then(process.exit);
else module.exports = { script, main: bundle.exports.main };

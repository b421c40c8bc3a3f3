#!/usr/bin/env node
// Starts the command line from an image: the chunks of code that one kind of run needs, with V8's
// compiled form of them. V8 ignores compiled code that another version of itself made.
// scripts/bundle-cli.mjs builds these files, and says why.
const { closeSync, openSync, readvSync } = require("node:fs");
const { Script } = require("node:vm");

const folder = `${__dirname}/../dist/cli`;
// Pages that are never written cost nothing, and those that are serve each file in turn.
const room = Buffer.allocUnsafe(1 << 21);

// readFileSync runs much more of Node's own code than these calls, which every run needs anyway.
function readIntoRoom(name) {
  const descriptor = openSync(`${folder}/${name}`, "r");
  const length = readvSync(descriptor, [room], 0);
  closeSync(descriptor);
  if (length === room.length) throw new Error(`${name} has outgrown the launcher's buffer`);
  return length;
}

function compile(name, isImage) {
  const source = room.toString(undefined, 0, readIntoRoom(name));
  const cachedData = isImage ? new Uint8Array(room.buffer, 0, readIntoRoom(`${name}.cache`)) : undefined;
  return new Script(source, { filename: `${folder}/${name}`, cachedData });
}

function start(image) {
  const script = compile(`${image}.image`, true);
  const chunks = script.runInThisContext();
  const loaded = Object.create(null);
  function load(name) {
    loaded[name] ??= (chunks[name] ?? compile(name, false).runInThisContext()[name])(require, load);
    return loaded[name];
  }
  return { main: load("main.js").main, script, loaded };
}

function imageFor(words) {
  if (["deps", "bindings", "check"].includes(words[0])) return words[0];
  return words.some((word) => word.startsWith("-")) ? "general" : "lookup";
}

function tuneV8For(words) {
  const { setFlagsFromString } = require("node:v8");
  // V8 optimises one function at a time, and with inlining spends most of a run on a few large ones while the
  // small hot loops wait.
  setFlagsFromString("--no-turbo-inlining");
  // V8 complains of a flag that it has dropped, so these are for the versions that they were tried on.
  const { v8 } = process.versions;
  // Optimising code that is only warm takes more from the run than it gives back.
  if (v8.startsWith("11.3.")) setFlagsFromString(`--interrupt-budget=${words[0] === "deps" ? 200_000 : 130_000}`);
  // A large young generation is collected less often.
  if (Number.parseInt(v8, 10) <= 12) setFlagsFromString("--semi-space-growth-factor=16");
}

if (require.main === module) {
  const words = process.argv.slice(2);
  const { main } = start(imageFor(words));
  // V8 refuses compiled code that was made under other flags, so this comes once that is read. Loading node:v8 takes
  // longer than a short run could gain from it.
  if (words[0] === "check" || words[0] === "bindings" || words.length >= 20) tuneV8For(words);
  // All output is written synchronously, so exiting at once loses none.
  main().then(process.exit);
} else module.exports = { start };

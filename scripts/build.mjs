// Builds dist/: the command line and the library as one bundle each, with every package inside.

import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

/** commander can start subcommands and cli-table3 can colour. We use neither, and the product must run nothing. */
const leaveOut = {
  name: "leave-out",
  setup(bundler) {
    bundler.onResolve({ filter: /^(node:child_process|@colors\/colors\/safe)$/ }, ({ path }) => ({
      path,
      namespace: "left-out",
    }));
    bundler.onLoad({ filter: /./, namespace: "left-out" }, () => ({ contents: "" }));
  },
};

async function bundle() {
  const { metafile } = await build({
    entryPoints: { cli: "src/cli/main.ts", index: "src/index.ts" },
    outdir: "dist",
    outExtension: { ".js": ".cjs" },
    bundle: true,
    platform: "node",
    target: "node20",
    // The launcher reads the bundle as Latin-1, which is fastest, so it must be all ASCII.
    charset: "ascii",
    // READABLE=1 keeps the names, for profiling.
    minify: !process.env.READABLE,
    lineLimit: 200,
    external: ["#demangler"],
    supported: { "dynamic-import": false },
    plugins: [leaveOut],
    metafile: true,
    logLevel: "warning",
  });
  // esbuild leaves regular expressions as they are written.
  const escaped = readFileSync("dist/cli.cjs", "utf8").replace(
    /[\x80-\uffff]/g,
    (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  writeFileSync("dist/cli.cjs", `(function (module, require) {${escaped}\n})`);
  return Object.keys(metafile.inputs);
}

function writeNotices(inputs) {
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  const notices = [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    const texts = readdirSync(folder).filter((file) => /^licen[cs]e/i.test(file));
    return [`${name} ${version} (${license})`, ...texts.map((file) => readFileSync(join(folder, file), "utf8"))].join(
      "\n\n",
    );
  });
  writeFileSync("dist/THIRD-PARTY-NOTICES.txt", notices.join(`\n${"-".repeat(80)}\n`));
}

/** One file that needs no other types: the public ones, the error class, and the entry point. */
function writeDeclarations() {
  const folder = mkdtempSync(join(tmpdir(), "dlsym-inspect-types-"));
  const options = ["--declaration", "--emitDeclarationOnly", "--noCheck", "--rootDir", ".", "--outDir", folder];
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", ...options], { stdio: "inherit" });
  const read = (name) => readFileSync(join(folder, "src", `${name}.d.ts`), "utf8");
  const errors = /^[\s\S]*?^}\n/m.exec(read("base/errors"))[0];
  writeFileSync("dist/index.d.cts", read("api/types") + errors + read("index").replace(/^.* from ".*\n/gm, ""));
  rmSync(folder, { recursive: true });
}

/** V8 caches only the functions that have run, so the common commands are run first. */
function writeCodeCache(name, commands) {
  const warmUp = `
    const { main, script } = require("./bin/dlsym-inspect.cjs");
    (async () => {
      for (const command of ${JSON.stringify(commands)}) {
        process.argv = ["", "", ...command.split(" ")];
        await main();
      }
      require("node:fs").writeFileSync("dist/cli.cjs.${name}.cache", script.createCachedData());
    })();`;
  execFileSync(process.execPath, ["-e", warmUp], { stdio: "ignore", env: {} });
}

rmSync("dist", { recursive: true, force: true });
mkdirSync("dist");
writeNotices(await bundle());
copyFileSync("node_modules/gecko-profiler-demangle/index_bg.wasm", "dist/demangler.wasm");
writeDeclarations();
writeCodeCache("all", ["deps /bin/sh", "bindings /bin/sh --json", "bindings /bin/sh", "check /bin/sh"]);
writeCodeCache("lookup", ["libm.so.6 cos", "/bin/sh malloc --json"]);

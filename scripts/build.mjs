// Builds dist/: the command line and the library, with every package inside.

import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { bundleCli } from "./bundle-cli.mjs";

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

const options = {
  bundle: true,
  platform: "node",
  target: "node20",
  charset: "ascii",
  // READABLE=1 keeps the names, for profiling.
  minify: !process.env.READABLE,
  lineLimit: 200,
  external: ["#demangler", "#itanium", "#rust"],
  plugins: [leaveOut],
  metafile: true,
  logLevel: "warning",
};

async function bundleLibrary() {
  const { metafile } = await build({
    ...options,
    entryPoints: ["src/index.ts"],
    outfile: "dist/index.cjs",
    supported: { "dynamic-import": false },
  });
  return Object.keys(metafile.inputs);
}

/** They are needed in the middle of synchronous code, so each is a file that `require` can read. */
async function bundleDemanglers() {
  const { metafile } = await build({
    ...options,
    entryPoints: { itanium: "src/symbols/itanium/index.ts", rust: "src/symbols/rust.ts" },
    outdir: "dist",
    outExtension: { ".js": ".cjs" },
  });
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

rmSync("dist", { recursive: true, force: true });
mkdirSync("dist");
copyFileSync("node_modules/gecko-profiler-demangle/index_bg.wasm", "dist/demangler.wasm");
writeNotices([...(await bundleDemanglers()), ...(await bundleLibrary()), ...(await bundleCli(options))]);
writeDeclarations();

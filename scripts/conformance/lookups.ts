// Every name in each system library's symbol table, imports included, by dlsym and with its version by dlvsym.

import { existsSync, realpathSync } from "node:fs";
import { openSystem, RTLD_NOW, type System } from "../../src/index";
import { HOST_SOURCE, realCalls } from "../../test/harness/host";
import { Workspace } from "../../test/harness/workspace";
import { dynamicSymbols } from "./readelf";
import { Tally } from "./tally";

/** The libraries in ld.so.cache, each file once. */
function systemLibraries(w: Workspace) {
  const paths = [...w.tool("ldconfig", ["-p"]).matchAll(/\(libc6,x86-64.*=> (.*)/g)].map(([, path]) => path);
  return new Map(paths.filter(existsSync).map((path) => [realpathSync(path), path])).values();
}

/** False if opening the library ends the real process, as a sanitizer's constructor does when it is opened late. */
function compareLibrary(w: Workspace, system: System, host: string, path: string, tally: Tally) {
  const symbols = dynamicSymbols(w, path);
  const queries = [
    ...new Set(
      symbols.flatMap(({ name, version }, index) => [
        name,
        ...(version ? [`${name}@${version}`] : []),
        ...(index % 50 === 0 ? [`${name}@NO_SUCH_1`] : []),
      ]),
    ),
  ];
  const script = [`open ${path} ${RTLD_NOW}`, ...queries.map((query) => `sym 0 ${query}`)];
  const [opened, ...real] = realCalls(w, script, { host });
  if (opened.startsWith("died") || real.at(-1)?.startsWith("died")) return false;

  const process = system.start(host);
  const handle = process.dlopen(path, RTLD_NOW);
  if (!handle || opened.startsWith("error")) {
    tally.add(path, [opened], [handle ? "it opens" : `error: ${process.dlerror()}`]);
    return true;
  }
  const absolute = new Set(symbols.filter(({ section }) => section === "ABS").map(({ name }) => name));
  const answers = queries.map((query, index) => {
    const [name, version] = query.split("@");
    const found = version ? process.dlvsym(handle, name, version) : process.dlsym(handle, name);
    if (!found) return `error: ${process.dlerror()}`;
    // These addresses are not in the file, so only the finding is compared.
    const isElsewhere = ["TLS", "IFUNC"].includes(found.type) || absolute.has(name);
    return isElsewhere && !real[index].startsWith("error") ? real[index] : `${found.path}+${found.value}`;
  });
  const labelled = (lines: string[]) => queries.map((query, index) => `${query} ${lines[index]}`);
  tally.add(path, labelled(real), labelled(answers));
  return true;
}

export function run() {
  const w = new Workspace();
  const system = openSystem();
  const host = w.program("host", HOST_SOURCE);
  const tally = new Tally("dlsym and dlvsym", "libraries", "lookups");
  const unopened = [...systemLibraries(w)].filter((path) => !compareLibrary(w, system, host, path, tally));
  w.remove();
  const agrees = tally.report();
  if (unopened.length > 0)
    console.log(`  Left out, because opening them ends the real process: ${unopened.join(", ")}`);
  return agrees;
}

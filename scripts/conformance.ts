// Compares the model with the real loaders on this machine, and prints the counts.

import { readdirSync, statSync } from "node:fs";
import { orElse } from "../src/base/errors";
import { SHN } from "../src/elf/symbols";
import { blockingFailures, openSubject, startHost } from "../src/scenario/subject";
import { recordOf } from "../src/symbols/definition";
import { installedLibraries } from "../src/symbols/installed";
import { System } from "../src/system/system";
import { CROSS_TARGETS, compareCross } from "../test/harness/cross";
import { HOST_SOURCE, realCalls } from "../test/harness/host";
import { lacks } from "../test/harness/tools";
import * as trace from "../test/harness/trace";
import { Workspace } from "../test/harness/workspace";

const SET_ID = 0o6000;
const system = new System();
const w = new Workspace();
let differenceCount = 0;

class Tally {
  cases = 0;
  facts = 0;
  different = 0;

  constructor(
    private readonly title: string,
    private readonly caseName: string,
    private readonly factName: string,
  ) {}

  add(label: string, real: Iterable<string>, ours: Iterable<string>) {
    const found = trace.differences(real, ours);
    this.cases++;
    this.facts += new Set(real).size;
    this.different += found.length;
    for (const line of found.slice(0, 5)) console.log(`  ${label}: ${line}`);
  }

  print() {
    console.log(
      `${this.title}: ${this.cases} ${this.caseName}, ${this.facts} ${this.factName}, ${this.different} differences`,
    );
    // A comparison of nothing proves nothing.
    differenceCount += this.cases === 0 ? 1 : this.different;
  }
}

const numbered = (items: string[]) => items.map((item, index) => `${index} ${item}`);

/** Only glibc's loader obeys the trace variables. Any other program would really run. */
function programsIn(folder: string) {
  const { path: loader } = system.ownRtld;
  return readdirSync(folder)
    .map((name) => `${folder}/${name}`)
    .filter((path) => orElse(() => system.files.require(system.locate(path)).elf.interpreter === loader, false));
}

function comparePrograms() {
  const order = new Tally("Load order", "programs", "objects");
  const bindings = new Tally("Start-up bindings", "programs", "bindings");
  const errors = new Tally("Load errors", "programs", "errors");
  for (const path of programsIn("/usr/bin")) {
    // The kernel would put a set-ID program in secure mode, which silences the trace.
    const [program, ...words] = statSync(path).mode & SET_ID ? [system.ownRtld.path, path] : [path];
    const { stdout, stderr } = w.run(program, words, { env: trace.TRACE_BINDINGS });
    const subject = openSubject(system, path, {});
    order.add(path, numbered(trace.parseLoadOrder(stdout)), numbered(trace.modelLoadOrder(subject)));
    bindings.add(path, trace.parseBindings(stderr), trace.modelBindings(subject));
    errors.add(path, trace.parseErrors(stdout, stderr), trace.modelErrors(subject));
    system.files.trim();
  }
  for (const tally of [order, bindings, errors]) tally.print();
}

/** Every name in each library's symbol table, imports included, by dlsym and with its version by dlvsym. */
function compareLookups() {
  const tally = new Tally("dlsym and dlvsym", "libraries", "lookups");
  const program = w.program("host", HOST_SOURCE);
  const unopened = [];
  for (const { path, file } of installedLibraries(startHost(system, {}))) {
    const queries = new Set(
      file.symbols.names().flatMap((name, symbol) => {
        const version = file.versionOf(symbol)?.name;
        return name === ""
          ? []
          : [name, ...(version ? [`${name}@${version}`] : []), ...(symbol % 50 === 1 ? [`${name}@NO_SUCH_1`] : [])];
      }),
    );
    const [opened, ...real] = realCalls(w, [`open ${path} 2`, ...[...queries].map((query) => `sym 0 ${query}`)], {
      host: program,
    });
    // Some constructors end the process, as a sanitizer's does when it is opened late.
    if (opened.startsWith("died") || real.at(-1)?.startsWith("died")) {
      unopened.push(path);
      continue;
    }
    const subject = openSubject(system, path, { program });
    const { process, object } = subject;
    const [failure] = blockingFailures(subject);
    if (failure || !object || opened.startsWith("error")) {
      tally.add(path, [opened], [failure ? `error: ${failure.message}` : "it opens"]);
      continue;
    }
    const answers = [...queries].map((query, index) => {
      const [name, version] = query.split("@");
      const { definition, error } = process.dlsym({ kind: "handle", object }, name, version);
      const found = recordOf(definition);
      if (!definition || !found) return `error: ${error}`;
      // These addresses are not in the file, so only the finding is compared.
      const isElsewhere =
        ["TLS", "IFUNC"].includes(found.type) || definition.object.file.symbols.section(definition.symbol) === SHN.ABS;
      return isElsewhere && !real[index].startsWith("error") ? real[index] : `${found.path}+${found.value}`;
    });
    const labelled = (lines: string[]) => [...queries].map((query, index) => `${query} ${lines[index]}`);
    tally.add(path, labelled(real), labelled(answers));
    system.files.trim();
  }
  tally.print();
  if (unopened.length > 0)
    console.log(`  Left out, because opening them ends the real process: ${unopened.join(", ")}`);
}

function compareArchitectures() {
  for (const target of CROSS_TARGETS) {
    if (lacks(target.compiler, target.qemu)) {
      console.log(`${target.triple}: skipped, for want of ${target.compiler} or ${target.qemu}`);
      continue;
    }
    const tally = new Tally(target.triple, "programs", "objects and bindings");
    const scratch = new Workspace();
    for (const { real, ours } of compareCross(scratch, target)) {
      tally.add(
        target.triple,
        [...numbered(real.order), ...real.bindings],
        [...numbered(ours.order), ...ours.bindings],
      );
    }
    scratch.remove();
    tally.print();
  }
}

comparePrograms();
compareLookups();
compareArchitectures();
w.remove();
process.exitCode = differenceCount > 0 ? 1 : 0;

// Random layouts of thread-local storage: modules loaded at start-up, then some opened and closed. The
// largest block that the model accepts after that must load under the real loader, and one byte more must not.

import { comparable, HOST_SOURCE, type HostOptions, modelCalls, realCalls } from "./host";
import { Random } from "./random";
import type { Comparison } from "./random-layouts";
import { runpath, Workspace } from "./workspace";

const PT_TLS = 7;
const AT_STARTUP = ["libs0.so", "libs1.so", "libs2.so"];
const MODULE = "static __thread char block[1]; char *use(void) { return block; }";
const MODELS = ["initial-exec", "initial-exec", "descriptor", "descriptor", "dynamic"];
const AUDITORS = ["./auditor.so", "./no-auditor.so", "./absent.so"];
const MOST_BYTES = 1 << 14;

export interface TlsTarget {
  readonly compiler: string;
  /** The flag that makes the compiler use TLS descriptors, where it needs one. */
  readonly descriptors?: string;
  /** The root of another architecture's libraries, and the emulator that runs its programs. */
  readonly root?: string;
  readonly qemu?: string;
  readonly libcFolder?: string;
}

/** Gives a file's TLS segment any size and alignment, so that a module need not be compiled for each. */
export function resizeTls(w: Workspace, file: string, size: number, alignment: number) {
  w.patch(file, (bytes) => {
    const view = new DataView(bytes.buffer, bytes.byteOffset);
    const [word, little] = [4 * bytes[4], bytes[5] === 1];
    const lowHalf = (at: number) => (little ? at : at + word - 4);
    let at = view.getUint32(lowHalf(24 + word), little);
    while (view.getUint32(at, little) !== PT_TLS) at += word === 8 ? 56 : 32;
    view.setUint32(lowHalf(at + 5 * word), size, little);
    view.setUint32(lowHalf(at + (word === 8 ? 48 : 28)), alignment, little);
  });
}

export function prepareTls(target: TlsTarget) {
  const w = new Workspace(target.compiler);
  w.bareLib("initial-exec", MODULE, "-ftls-model=initial-exec");
  w.bareLib("descriptor", MODULE, target.descriptors);
  w.bareLib("dynamic", MODULE);
  for (const name of AT_STARTUP) w.copy("dynamic", name);
  w.copy("dynamic", "libshared.so");
  const user = `-ftls-model=initial-exec -L. -l:libshared.so ${runpath("$ORIGIN")}`;
  w.bareLib("user", MODULE, user);
  w.bareLib("failing-user", `${MODULE} int absent(void); int call(void) { return absent(); }`, user);
  w.bareLib("auditor.so", "unsigned la_version(unsigned version) { return version; }");
  w.bareLib("no-auditor.so");
  const needs = AT_STARTUP.map((name) => `-l:${name}`).join(" ");
  w.program("program", `${HOST_SOURCE} __thread char own[1];`, `-L. ${needs} -ldl ${runpath("$ORIGIN")}`);
  w.copy("program", "host");
  return w;
}

function randomTunables(random: Random) {
  const settings = [
    `glibc.rtld.optional_static_tls=${random.pick([0, 100, 1000, "0x1000"])}`,
    `glibc.rtld.nns=${random.pick([1, 2, 7, 16, 17])}`,
  ];
  return random.some(settings, 0.25).join(":");
}

export function compareTls(seed: number, w: Workspace, { root, qemu, libcFolder }: TlsTarget): Comparison {
  const random = new Random(seed);
  const alignment = () => random.pick([1, 2, 4, 8, 8, 16, 16, 32, 64, 128]);
  // The model of a start-up module matters only under an auditor.
  for (const name of [...AT_STARTUP, "libshared.so"]) w.copy(random.pick(MODELS), name);
  for (const name of ["host", ...AT_STARTUP, "libshared.so"])
    resizeTls(w, name, 1 + random.below(random.pick([20, 300])), alignment());

  const script: string[] = [];
  const opened = random.below(5);
  for (let index = 0; index < opened; index++) {
    w.copy(random.pick([...MODELS, "user", "failing-user"]), `m${index}.so`);
    resizeTls(w, `m${index}.so`, 1 + random.below(random.pick([50, 600])), alignment());
    script.push(`open ./m${index}.so ${random.pick([1, 2, 2])}`);
    if (random.chance(0.35)) script.push(`close ${random.below(index + 1)}`);
  }
  script.push("open ./probe.so 2");
  w.copy("initial-exec", "probe.so");

  const env = {
    GLIBC_TUNABLES: randomTunables(random),
    LD_AUDIT: random.some(AUDITORS, 0.15).join(":"),
    ...(libcFolder && { LD_LIBRARY_PATH: libcFolder }),
  };
  const options: HostOptions = { env, root, emulator: qemu && [qemu, "-L", root] };
  const probeAlignment = alignment();
  const withProbeOf = (size: number, calls: typeof modelCalls) => {
    resizeTls(w, "probe.so", size, probeAlignment);
    return calls(w, script, options);
  };
  let largest = 0;
  for (let step = MOST_BYTES / 2; step >= 1; step /= 2)
    if (withProbeOf(largest + step, modelCalls).at(-1) === "./probe.so") largest += step;

  const sizes = largest > 0 ? [largest, largest + 1] : [1];
  const runs = sizes.map((size) => comparable(script, withProbeOf(size, realCalls), withProbeOf(size, modelCalls)));
  return { real: runs.flatMap(({ real }) => real), ours: runs.flatMap(({ ours }) => ours), loaded: largest > 0 };
}

// Chooses the one host in which a plugin is judged. Hosts are never merged: a plugin that takes half of its
// names from one program and half from another loads in neither.

import { groupBy, remembered, unique } from "../base/collections";
import { orElse } from "../base/errors";
import { baseName } from "../base/names";
import { type Failure, symbolOf } from "../loader/failure";
import { type Runtime, runtimeName, runtimeWantedBy, type WantedRuntime } from "../policy/runtimes";
import type { System } from "../system/system";
import type { CheckedFile } from "./checked-files";
import { HostRanking, type Lacks } from "./host-ranking";
import { Host, type HostFile } from "./hosts";
import { prefixesOf, programsOf } from "./installed-runtimes";
import { pythonsOfWheel } from "./packages";
import { type Candidacy, candidacyOf, ownFailures, type Placement } from "./placement";
import {
  asPath,
  openObject,
  openProgram,
  type Scenario,
  type Subject,
  startedSubject,
  startHost,
  subjectOfFile,
} from "./subject";

/** The ranking is nearly always right, so only this many hosts are really tried for one plugin. */
const MOST_HOSTS_TRIED = 3;
/** A library that is opened first may itself need another that is. */
const MOST_OPENED_FIRST = 8;
/** Every runtime that does arithmetic has this loaded, and many plugins count on that. */
const LOADED_BY_RUNTIMES = "libm.so.6";

/** A library that does not load alone. */
export interface Plugin extends Lacks {
  readonly file: CheckedFile;
  readonly wanted: WantedRuntime | null;
}

function missingLibraries(failures: readonly Failure[]): string[] {
  return unique(failures.flatMap((failure) => (failure.kind === "missing-library" ? failure.library : [])));
}

export function undefinedNames(failures: readonly Failure[]): string[] {
  return unique(failures.flatMap((failure) => (failure.kind === "undefined-symbol" && symbolOf(failure)) || []));
}

export function pluginOf(alone: Candidacy): Plugin {
  const { file } = alone;
  const failures = ownFailures(alone);
  const [symbols, libraries] = [undefinedNames(failures), missingLibraries(failures)];
  const table = file.elf.symbols;
  const exports = table.names().filter((_, symbol) => table.isExported(symbol));
  const wanted = runtimeWantedBy(file.tree.absolute(file.path), exports, [...symbols, ...libraries]);
  return { file, symbols, libraries, wanted };
}

function isSuppliedBy({ runtime }: WantedRuntime, failure: Failure): boolean {
  if (failure.kind === "missing-library") return runtime.library?.test(failure.library) ?? false;
  if (failure.kind !== "undefined-symbol") return false;
  // A version need says which library the name was linked with, and then that library must have it.
  const linkedWith = failure.reference.version?.library;
  return linkedWith ? (runtime.library?.test(linkedWith) ?? false) : runtime.api.test(symbolOf(failure) ?? "");
}

function sharedLength(a: string, b: string): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return a.lastIndexOf("/", length - 1);
}

/** The earliest of those with fewest failures. It stops at one that has none. */
function bestOf(candidacies: Iterable<Candidacy>): Candidacy | undefined {
  let best: Candidacy | undefined;
  for (const each of candidacies) {
    if (!best || each.failures.length < best.failures.length) best = each;
    if (best.failures.length === 0) break;
  }
  return best;
}

export class HostChoice {
  private readonly hostFiles = new Map<string, HostFile>();
  private readonly hosts = new Map<string, Host>();
  private readonly installed = new Map<string, Host[]>();
  private readonly librariesByName: Map<string, CheckedFile[]>;
  private readonly byId: Map<string, CheckedFile[]>;
  /** A library with no entry point most likely shares its host with those that have one. */
  private readonly wantedRuntimes = new Set<Runtime>();
  private plugins: readonly Plugin[] = [];
  #checkedHosts: Host[] | undefined;

  /** Without `infers`, a host has opened nothing but what the scenario says. */
  constructor(
    private readonly system: System,
    private readonly files: readonly CheckedFile[],
    private readonly scenario: Scenario,
    private readonly infers: boolean,
  ) {
    this.byId = groupBy(files, ({ id }) => id);
    this.librariesByName = new Map();
    for (const file of files)
      for (const name of file.isProgram ? [] : file.names)
        remembered(this.librariesByName, name, (): CheckedFile[] => []).push(file);
  }

  alone(file: CheckedFile): Candidacy {
    const subject = subjectOfFile(this.system, file.found, this.scenario);
    return candidacyOf(file, subject, { kind: file.isProgram ? "started" : "alone" });
  }

  /** A program that --program names. One of the checked files is started from where it will be installed. */
  given(name: string, outside: System): Host {
    const { path, file } = openProgram(outside, name);
    return this.hostAt(this.byId.get(file.status.id)?.[0]?.path ?? path, path, "given");
  }

  /** One that loads it is enough. */
  inGiven(file: CheckedFile, hosts: readonly Host[]): Candidacy {
    const suited = hosts.filter((host) => host.suits(file.elf));
    return bestOf(this.inEach(file, suited.length > 0 ? suited : hosts, null)) as Candidacy;
  }

  rankingFor(plugins: readonly Plugin[]): HostRanking {
    for (const { wanted } of plugins) if (wanted) this.wantedRuntimes.add(wanted.runtime);
    this.plugins = plugins;
    const opensFirst = (host: Host, name: string): boolean => this.openedFirst(host, name) !== undefined;
    return new HostRanking(this.system, this.checkedHosts, plugins, opensFirst);
  }

  /** A checked program, else the runtime that the plugin asks for: as installed, or failing that as assumed. */
  choose(plugin: Plugin, ranking: HostRanking): Candidacy {
    const { file } = plugin;
    const wanted = plugin.wanted?.release ? plugin.wanted : (this.wantedByWheel(plugin) ?? plugin.wanted);
    const checked = bestOf(this.inEach(file, this.likeliest(plugin, ranking), wanted));
    if (!wanted) {
      const shared = checked ? undefined : this.wantedByNeighbour(plugin);
      return checked ?? (shared ? this.choose({ ...plugin, wanted: shared }, ranking) : this.alone(file));
    }
    if (checked && this.isRuntime(checked, plugin, wanted)) return checked;
    const installed = this.installedHosts(file, wanted).filter((host) => host.suits(file.elf));
    return bestOf(this.inEach(file, installed.slice(0, MOST_HOSTS_TRIED), wanted)) ?? this.assuming(file, wanted);
  }

  /** The same process again. Processes are too large to keep while other files are placed. */
  again(file: CheckedFile, placement: Placement, wanted: WantedRuntime | null): Candidacy {
    if (placement.kind === "hosted") return this.inHost(file, placement.host, wanted);
    return placement.kind === "assumed" ? this.assuming(file, placement.wanted) : this.alone(file);
  }

  /** Whether the host's own code holds one of the library's names, as it must to open it by that name. */
  names(host: Host, library: CheckedFile): boolean {
    const own = host.files.filter(({ id }, index) => index === 0 || this.byId.has(id));
    return own.some(({ librariesNamed }) => [...library.names].some((name) => librariesNamed.has(name)));
  }

  private get checkedHosts(): Host[] {
    this.#checkedHosts ??= this.files.flatMap((file) => {
      const isDynamic = (): boolean => file.isProgram && file.elf.interpreter !== null;
      const host = orElse(() => (isDynamic() ? this.hostAt(file.path, file.shownPath, "checked") : []), []);
      this.system.files.trim();
      return host;
    });
    return this.#checkedHosts;
  }

  private hostAt(path: string, shownPath: string, source: Host["source"]): Host {
    return remembered(this.hosts, path, () => {
      const process = startHost(this.system, { ...this.scenario, program: path });
      return new Host(process, path, shownPath, source, this.hostFiles);
    });
  }

  /** Among hosts that supply equally much, the runtime's own program comes first, and then the nearest. */
  private likeliest(plugin: Plugin, ranking: HostRanking): Host[] {
    const { file, wanted } = plugin;
    const { elf } = file;
    const runtimes = wanted ? [wanted.runtime] : [...this.wantedRuntimes];
    const isNamed = (host: Host): boolean => runtimes.some((runtime) => host.isNamedLike(runtime));
    const chosen = new Set<Host>();
    // The runtime's own program is tried even if it supplies nothing, or a misspelt name would be assumed instead.
    for (const group of [...ranking.rank(plugin), wanted ? this.checkedRuntime(wanted) : []]) {
      const merit = (host: Host): number => (isNamed(host) ? 1e6 : 0) + sharedLength(host.path, file.path);
      const sorted = group.map((host) => ({ host, merit: merit(host) })).sort((a, b) => b.merit - a.merit);
      for (const { host } of sorted) {
        if (host.suits(elf) && (!wanted || host.hasRelease(wanted))) chosen.add(host);
        if (chosen.size === MOST_HOSTS_TRIED) return [...chosen];
      }
    }
    return [...chosen];
  }

  private wantedByWheel({ file, symbols }: Plugin): WantedRuntime | undefined {
    const pythons = pythonsOfWheel(file.site.archive, symbols);
    return pythons.find((wanted) => this.installedHosts(file, wanted).length > 0) ?? pythons[0];
  }

  /**
   * A helper with no entry point, which calls the runtime of the nearest plugin that has one. Only a runtime that
   * comes as a library has an API that can be told by its names.
   */
  private wantedByNeighbour({ file, symbols }: Plugin): WantedRuntime | undefined {
    const called = [...this.wantedRuntimes].filter(({ library, api }) => library && symbols.some((n) => api.test(n)));
    const [nearest] = this.plugins
      .filter(({ wanted }) => wanted && called.includes(wanted.runtime))
      .sort((a, b) => sharedLength(b.file.path, file.path) - sharedLength(a.file.path, file.path));
    return nearest?.wanted ?? undefined;
  }

  private checkedRuntime({ runtime }: WantedRuntime): Host[] {
    return remembered(this.installed, runtime.name, () =>
      this.checkedHosts.filter((host) => host.isNamedLike(runtime)),
    );
  }

  /** A program that embeds the runtime counts, but not one that merely shares a name or two with it. */
  private isRuntime({ placement, failures }: Candidacy, { symbols }: Plugin, { runtime }: WantedRuntime): boolean {
    if (failures.length === 0 || (placement.kind === "hosted" && placement.host.isNamedLike(runtime))) return true;
    const ofApi = (names: readonly string[]): number => names.filter((name) => runtime.api.test(name)).length;
    return 2 * ofApi(undefinedNames(failures)) <= ofApi(symbols);
  }

  private installedHosts(file: CheckedFile, wanted: WantedRuntime): Host[] {
    const prefixes = prefixesOf(this.system, file);
    return remembered(this.installed, [runtimeName(wanted), ...prefixes, ""].join("\0"), () =>
      [...programsOf(this.system, wanted.runtime, prefixes)]
        .flatMap((path) => orElse(() => this.hostAt(path, path, "system"), []))
        .filter((host) => host.starts && host.hasRelease(wanted)),
    );
  }

  private *inEach(file: CheckedFile, hosts: readonly Host[], wanted: WantedRuntime | null): Generator<Candidacy> {
    for (const host of hosts) yield this.inHost(file, host, wanted);
  }

  private inHost(file: CheckedFile, host: Host, wanted: WantedRuntime | null): Candidacy {
    const launched = wanted ? host.opensFirst(wanted.runtime) : [];
    const first: CheckedFile[] = [];
    for (;;) {
      const started = startedSubject(this.system, openProgram(this.system, host.path), this.scenario);
      // Their own faults are told where they are judged themselves, and not once more for each plugin.
      for (const path of launched) started.process.dlopen(path, { global: true });
      for (const { path } of first) started.process.dlopen(asPath(this.system, path), {});
      const subject = this.opening(started, file);
      const more = (this.infers && first.length < MOST_OPENED_FIRST ? missingLibraries(subject.load.failures) : [])
        .flatMap((name) => this.openedFirst(host, name) ?? [])
        .filter((library) => library !== file && !first.includes(library));
      first.unshift(...more);
      if (more.length > 0) continue;
      const openedFirst = unique([...launched, ...first.map(({ path }) => path)].map(baseName));
      return candidacyOf(file, subject, { kind: "hosted", host, openedFirst });
    }
  }

  private openedFirst(host: Host, name: string): CheckedFile | undefined {
    const libraries = this.librariesByName.get(name) ?? [];
    return libraries
      .toSorted((a, b) => sharedLength(b.path, host.path) - sharedLength(a.path, host.path))
      .find((library) => this.names(host, library) && host.suits(library.elf));
  }

  private opening(started: Subject, file: CheckedFile): Subject {
    const name = asPath(this.system, file.path);
    const load = openObject(started.process, name, this.scenario);
    return { ...started, name, load, object: load.request.object };
  }

  private assuming(file: CheckedFile, wanted: WantedRuntime): Candidacy {
    const libm = { kind: "dlopen", name: LOADED_BY_RUNTIMES, mode: { global: true } } as const;
    const calls = [...(wanted.runtime.program ? [libm] : []), ...(this.scenario.calls ?? [])];
    const subject = subjectOfFile(this.system, file.found, { ...this.scenario, calls });
    const { failures, ...rest } = candidacyOf(file, subject, { kind: "assumed", wanted });
    // A bare root may have no libm, and the plugin did not ask for it.
    const isOurs = (failure: Failure): boolean =>
      failure.library === LOADED_BY_RUNTIMES && subject.callFailures.includes(failure);
    return { ...rest, failures: failures.filter((failure) => !isOurs(failure) && !isSuppliedBy(wanted, failure)) };
  }
}

import { attempt, InspectError, orElse } from "../../base/errors";
import { ET_DYN, ET_EXEC } from "../../elf/header";
import { isDebugFile } from "../../elf/sections";
import { PT_DYNAMIC } from "../../elf/segments";
import { openLoadable } from "../../loader/start";
import { architectureOf } from "../../system/architectures";
import { openError, type StoredFile } from "../../system/file-store";
import type { System } from "../../system/system";
import type { Finding } from "../catalogue";
import { notesOnLoader } from "../notes";
import { openProgram, type Scenario, subjectOfFile } from "../subject";
import { type NumberedVersion, raise } from "../version-numbers";
import { Collector, examine } from "./collector";
import type { CheckOptions } from "./examination";
import { CHECK_RULES } from "./rules";
import { type Candidate, findCandidates } from "./walk";

export interface CheckReport {
  readonly findings: Finding[];
  readonly checked: number;
  /** How many files were passed over, by what they are. */
  readonly skipped: Map<string, number>;
  /** By family, the highest version that the checked files need. */
  readonly highest: Map<string, NumberedVersion>;
  readonly notes: Set<string>;
}

export type Progress = (done: number, total: number) => void;

/** What the file is, if the loader would never be asked to load it. */
function neverLoaded(file: StoredFile): string | null {
  if (!file.isElf) return "not ELF";
  const { source } = file;
  const header = orElse(() => file.header, null);
  if (!header) return null;
  if (header.type !== ET_DYN && header.type !== ET_EXEC) return "object file or core dump";
  const looksWhole = orElse(
    () => file.elf.segments.find(PT_DYNAMIC)?.fileSize && file.elf.dynamic.dependencies.length > 0,
    false,
  );
  return !looksWhole && orElse(() => isDebugFile(source, header), false) ? "debug file" : null;
}

class CheckRun implements CheckReport {
  checked = 0;
  readonly skipped = new Map<string, number>();
  readonly highest = new Map<string, NumberedVersion>();
  readonly notes = new Set<string>();
  private readonly collector: Collector;
  private readonly done = new Set<string | null>();

  constructor(
    private readonly system: System,
    private readonly scenario: Scenario,
    private readonly options: CheckOptions,
    candidates: readonly Candidate[],
  ) {
    this.collector = new Collector(new Map(candidates.toReversed().map(({ id, path }) => [id ?? "", path])));
  }

  get findings(): Finding[] {
    return this.collector.findings;
  }

  /** Returns whether it was a file that the loader would load. */
  visit(candidate: Candidate): boolean {
    const isNamed = candidate.path === candidate.argument;
    const file = this.system.files.open(candidate);
    if (typeof file === "string") {
      // A file that cannot be read may be the very one that would fail.
      if (isNamed || file === "EACCES") throw openError(file, candidate.path);
      return this.skip(file === "special" ? "not ELF" : "broken link");
    }
    const kind = neverLoaded(file);
    if (kind && !isNamed) return this.skip(kind);
    if (kind === "debug file")
      throw new InspectError("unsupported", "is a separate debug file, which is never loaded", candidate.path);
    if (this.done.has(candidate.id)) return true;
    const error = attempt(() => this.check(candidate));
    if (error) {
      if (error.code === "unsupported" && !isNamed) return this.skip(`for ${architectureOf(file.header).name}`);
      const isOwn = error.file === file.source.name || error.file === candidate.path;
      if ((error.code !== "damaged" && error.code !== "limit") || (isNamed && isOwn)) throw error;
      if (isOwn) this.collector.addDamaged(candidate.path, candidate.id, error.reason);
      else this.collector.addDamaged(error.file ?? candidate.path, this.idOf(error.file), error.reason);
    }
    this.done.add(candidate.id);
    this.checked++;
    return true;
  }

  private check(candidate: Candidate): undefined {
    const found = openLoadable(this.system, candidate);
    const { elf } = found.file;
    const needed = elf.versions.needs.flatMap(({ versions }) => versions.map(({ name }) => name));
    const subject = subjectOfFile(this.system, found, this.scenario);
    this.collector.run(CHECK_RULES, examine(subject, this.options), candidate.path);
    raise(this.highest, needed);
    for (const note of notesOnLoader(subject.process)) this.notes.add(note);
  }

  private idOf(path: string | null): string | null {
    const status = this.system.locate(path ?? "").tree.status(path ?? "");
    return typeof status === "string" ? null : status.id;
  }

  private skip(kind: string): false {
    this.skipped.set(kind, (this.skipped.get(kind) ?? 0) + 1);
    return false;
  }
}

export function checkPaths(
  system: System,
  paths: readonly string[],
  scenario: Scenario,
  options: CheckOptions,
  progress?: Progress,
): CheckReport {
  // A fault in the host is the caller's mistake, and must not be taken for one in each file.
  if (scenario.program !== undefined) openProgram(system, scenario.program);
  const candidates = findCandidates(system, paths);
  const run = new CheckRun(system, scenario, options, candidates);
  const fruitless = new Set(paths);
  for (const [index, candidate] of candidates.entries()) {
    progress?.(index, candidates.length);
    if (run.visit(candidate)) fruitless.delete(candidate.argument);
    system.files.trim();
  }
  const [empty] = fruitless;
  if (empty === undefined) return run;
  const foreign = [...run.skipped.keys()].find((kind) => kind.startsWith("for "));
  const advice = foreign
    ? ` that this system can load; for its files ${foreign}, name their system with --root DIR`
    : "";
  throw new InspectError("not-elf", `holds no ELF program or library${advice}`, empty);
}

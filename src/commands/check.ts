import { attempt, InspectError, orElse } from "../base/errors";
import { folderOf } from "../base/names";
import { notesOnLoader } from "../diagnosis/notes";
import { ET_DYN, ET_EXEC } from "../elf/header";
import { isDebugFile } from "../elf/sections";
import { PT_DYNAMIC } from "../elf/segments";
import { openError, type StoredFile } from "../files/file-store";
import { describeNonElf, linkerScriptLibraries } from "../files/non-elf";
import { openLoadable } from "../loader/start";
import type { IgnoreList } from "../policy/ignore";
import { COMMON_FAMILIES, type NumberedVersion, raise } from "../policy/version-numbers";
import { CHECK_RULES } from "../rules";
import { badLibrary } from "../rules/catalogue";
import { Collector, type Findings } from "../rules/collector";
import { examine } from "../rules/examination";
import type { Demands } from "../rules/rule";
import { openProgram, type Scenario, subjectOfFile } from "../scenario/subject";
import { type Candidate, findCandidates } from "../scenario/walk";
import { lateAsanRuntime } from "../symbols/libc";
import { architectureOf } from "../system/architectures";
import type { System } from "../system/system";

export interface CheckReport {
  readonly result: Findings;
  readonly checked: number;
  /** How many files were passed over, by what they are. */
  readonly skipped: Map<string, number>;
  /** By family, the highest version that the checked files need. */
  readonly highest: Map<string, NumberedVersion>;
  readonly notes: Set<string>;
  /** Why some of the files that were named could not be checked. */
  readonly errors: InspectError[];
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

function isLibraryName({ path }: Candidate): boolean {
  return /\.so(\.[\d.]+)?$/.test(path);
}

/** A link to a library from another folder gives it another `$ORIGIN`, and so is another thing to check. */
function identityOf({ tree, path }: Candidate, file: StoredFile): string {
  const usesOrigin = orElse(() => {
    const { isProgram, dynamic } = file.elf;
    return !isProgram && (dynamic.searchPath ?? "").includes("ORIGIN");
  }, false);
  return usesOrigin ? `${file.status.id} ${tree.realPath(folderOf(path))}` : file.status.id;
}

class CheckRun implements CheckReport {
  checked = 0;
  readonly skipped = new Map<string, number>();
  readonly highest = new Map<string, NumberedVersion>();
  readonly notes = new Set<string>();
  readonly errors: InspectError[] = [];
  private readonly collector: Collector;
  private readonly done = new Set<string>();

  constructor(
    private readonly system: System,
    private readonly scenario: Scenario,
    private readonly options: Demands,
    candidates: readonly Candidate[],
    ignores: IgnoreList,
  ) {
    const names = new Map(candidates.toReversed().map(({ id, path }) => [id ?? "", path]));
    this.collector = new Collector(ignores, ({ id, path }) => names.get(id ?? "") ?? path);
  }

  get result(): Findings {
    return this.collector.result;
  }

  /** Returns whether it was a file that the loader would load. */
  visit(candidate: Candidate): boolean {
    const isNamed = candidate.path === candidate.argument;
    const file = this.system.files.open(candidate);
    if (typeof file === "string") {
      // A file that cannot be read may be the very one that would fail.
      if (isNamed || file === "EACCES") throw openError(file, candidate.path, candidate.tree);
      if (isLibraryName(candidate)) this.notes.add(`${candidate.path} is named like a library, but leads to no file.`);
      return this.skip(file === "special" ? "not ELF" : "broken link");
    }
    const kind = neverLoaded(file);
    if (kind && !isNamed) {
      const isSuspect = !file.isElf && isLibraryName(candidate) && !linkerScriptLibraries(file.source);
      if (isSuspect) this.notes.add(`${candidate.path} is named like a library, but ${describeNonElf(file.source)}.`);
      return this.skip(kind);
    }
    if (kind === "debug file")
      throw new InspectError("unsupported", "is a separate debug file, which is never loaded", candidate.path);
    const identity = identityOf(candidate, file);
    if (this.done.has(identity)) return true;
    const error = attempt(() => this.check(candidate));
    if (error) {
      if (error.code === "unsupported" && !isNamed) return this.skip(`for ${architectureOf(file.header).name}`);
      const isOwn = error.file === file.source.name || error.file === candidate.path;
      if ((error.code !== "damaged" && error.code !== "limit") || (isNamed && isOwn)) throw error;
      if (isOwn) this.addDamaged(candidate.path, candidate.id, error.reason);
      else this.addDamaged(error.file ?? candidate.path, this.idOf(error.file), error.reason);
    }
    this.done.add(identity);
    this.checked++;
    return true;
  }

  private check(candidate: Candidate): undefined {
    const found = openLoadable(this.system, candidate);
    const { elf } = found.file;
    const needed = elf.versions.needs.flatMap(({ versions }) => versions.map(({ name }) => name));
    const subject = subjectOfFile(this.system, found, this.scenario);
    this.collector.run(CHECK_RULES, examine(subject, { demands: this.options }), candidate.path);
    raise(this.highest, needed);
    const asan = subject.process.program.id === null ? undefined : lateAsanRuntime(subject.process);
    if (asan)
      this.notes.add(
        `${asan.shortName} is not the first library in ${subject.process.program.path}, so it will stop the process. Preload it.`,
      );
    for (const note of notesOnLoader(subject.process)) this.notes.add(note);
  }

  private addDamaged(path: string, id: string | null, cause: string): void {
    this.collector.addAll(
      badLibrary,
      [{ sharedKey: id ?? path, explain: () => ({ cause, hint: "Rebuild it, or copy it again." }) }],
      path,
    );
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
  options: Demands,
  ignores: IgnoreList,
  progress?: Progress,
): CheckReport {
  // A fault in the host is the caller's mistake, and must not be taken for one in each file.
  if (scenario.program !== undefined) openProgram(system, scenario.program);
  const candidates = findCandidates(system, paths);
  const run = new CheckRun(system, scenario, options, candidates, ignores);
  const fruitless = new Set(paths);
  for (const [index, candidate] of candidates.entries()) {
    progress?.(index, candidates.length);
    const outcome = attempt(() => run.visit(candidate));
    if (outcome instanceof InspectError) {
      // One bad file among many does not hide the others, but a wrong call ends the run.
      if (outcome.file === null) throw outcome;
      run.errors.push(outcome);
    }
    if (outcome) fruitless.delete(candidate.argument);
    system.files.trim();
  }
  const foreign = [...run.skipped.keys()].find((kind) => kind.startsWith("for "));
  const advice = foreign
    ? ` that this system can load; for its files ${foreign}, name their system with --root DIR`
    : "";
  for (const path of fruitless)
    run.errors.push(new InspectError("not-elf", `holds no ELF program or library${advice}`, path));
  if (run.checked === 0) throw run.errors[0];
  for (const { family } of options.ceilings) {
    if (!run.highest.has(family) && !COMMON_FAMILIES.includes(family))
      run.notes.add(`No file needs any version of ${family}.`);
  }
  return run;
}

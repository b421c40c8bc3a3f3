import { addNew } from "../base/collections";
import { LIMITS } from "../base/limits";
import { counted } from "../base/phrases";
import type { LoadedObject } from "../loader/model";
import { allFailures, type Subject } from "../scenario/subject";
import { type Finding, finding, type RuleName } from "./catalogue";
import type { CheckOptions, Examination, Rule } from "./rule";

function isSystemLibrary({ via, path }: LoadedObject, { process }: Subject): boolean {
  if (via === "cache" || via === "default" || via === "interpreter") return true;
  return process.rtld.profile.defaultFolders.some((folder) => path.startsWith(folder));
}

export function examine(subject: Subject, options: CheckOptions): Examination {
  const { process, object, load } = subject;
  const shipped = load.added.filter((each) => each !== object && each.id !== null && !isSystemLibrary(each, subject));
  const failures = allFailures(subject);
  // With no loader of its kind, all else that the file lacks is one cause: it is on the wrong system.
  const wrongSystem = process.rtld.loader ? undefined : failures.find(({ kind }) => kind === "missing-interpreter");
  return {
    subject,
    process,
    object,
    concerned: object ? [object, ...shipped] : [],
    failures: wrongSystem ? [wrongSystem] : failures,
    options,
  };
}

/** Gathers the findings of many processes, telling each fault once. */
export class Collector {
  readonly findings: Finding[] = [];
  private readonly told = new Set<string>();

  /** `names` gives the paths that the user knows files by, by device and inode. */
  constructor(private readonly names: ReadonlyMap<string, string> = new Map()) {}

  run(rules: readonly Rule[], examination: Examination, checkedPath: string): void {
    for (const rule of rules) {
      let count = 0;
      let last: { rule: RuleName; file: string } | undefined;
      for (const { rule: name, object, key, isShared, details } of rule(examination)) {
        const file =
          object?.id && object !== examination.object ? (this.names.get(object.id) ?? object.path) : checkedPath;
        if (!addNew(this.told, `${name}\0${isShared ? "" : (object?.id ?? file)}\0${key}`)) continue;
        last = { rule: name, file };
        if (++count <= LIMITS.findingsPerRule) this.findings.push(finding(name, file, details()));
      }
      if (last && count > LIMITS.findingsPerRule) {
        const cause = `${counted(count - LIMITS.findingsPerRule, "more finding")} of this rule are not listed`;
        this.findings.push(finding(last.rule, last.file, { cause }));
      }
    }
  }

  /** A file that cannot be read at all. */
  addDamaged(path: string, id: string | null, cause: string): void {
    if (!addNew(this.told, `bad-library\0\0${id ?? path}`)) return;
    this.findings.push(finding("bad-library", path, { cause, hint: "Rebuild it, or copy it again." }));
  }
}

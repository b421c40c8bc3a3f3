// From a text that holds a loader's error to its cause. The error is found (why/complaints.ts), the process
// that met it is worked out (why/suspects.ts) and run in the model, and the same failure there is diagnosed.

import { addNew } from "../base/collections";
import { InspectError } from "../base/errors";
import { baseName } from "../base/names";
import { type Problem, problemsOf } from "../diagnosis/problem";
import type { Failure } from "../loader/failure";
import type { Scenario } from "../scenario/subject";
import type { System } from "../system/system";
import { asFilesShow, inModeOf } from "./why/circumstances";
import { type Clues, cluesAround } from "./why/clues";
import { type Complaint, complaintsIn } from "./why/complaints";
import { type Difference, differenceBehind } from "./why/differences";
import { failedLookup } from "./why/failed-lookup";
import type { WhyProblem } from "./why/findings";
import { readingsOf } from "./why/log-text";
import { type Obstacle, obstacleTo, type Remark, remarkOn } from "./why/remarks";
import { certainFailures, isSameFailure, type Run, Runs } from "./why/reproduce";
import { lateSanitizer } from "./why/sanitizer";
import { Suspects } from "./why/suspects";
import { adviceOnWarning } from "./why/warnings";

export type Verdict = { readonly complaint: Complaint } & (
  | {
      /** `fails-otherwise`: it does not load here, and yet not for the reason in the text. */
      readonly kind: "reproduced" | "fails-otherwise";
      readonly run: Run;
      readonly problems: WhyProblem[];
      /** What had to be changed to meet the error, where the plain run fails in another way. */
      readonly difference?: Difference;
    }
  | {
      readonly kind: "loads";
      readonly run: Run;
      readonly remark: Remark;
      /** What would make it fail here as it did there, if that is known, and how it then fails. */
      readonly difference: Difference | null;
      readonly problems: WhyProblem[];
    }
  /** A warning that needs no run. */
  | { readonly kind: "evident"; readonly advice: string }
  /** The files are not here, or the text does not say which they are. */
  | { readonly kind: "unknown"; readonly error: InspectError | null; readonly obstacle: Obstacle }
);

class Inquiry {
  private readonly runs: Runs;
  private readonly suspects: Suspects;

  constructor(
    private readonly system: System,
    scenario: Scenario,
    object: string | undefined,
    private readonly explain: boolean,
  ) {
    this.runs = new Runs(system);
    this.suspects = new Suspects(system, scenario, object);
  }

  verdictsOn(lines: readonly string[], complaints: readonly Complaint[]): Verdict[] {
    const verdicts: Verdict[] = [];
    for (const complaint of complaints) {
      const verdict =
        this.consequenceOf(verdicts.at(-1), complaint) ??
        this.verdictOn(complaint, cluesAround(lines, complaint, complaints));
      if (!complaint.isTentative || verdict.kind === "reproduced") verdicts.push(verdict);
    }
    return verdicts;
  }

  /** musl goes on after a missing library, and reports each symbol that it would have defined. */
  private consequenceOf(earlier: Verdict | undefined, complaint: Complaint): Verdict | null {
    if (earlier?.kind !== "reproduced") return null;
    const { failures, withConsequences } = earlier.run;
    const isIt = (failure: Failure): boolean => isSameFailure(earlier.run, failure, complaint);
    return !failures.some(isIt) && withConsequences.some(isIt) ? { ...earlier, complaint } : null;
  }

  private verdictOn(complaint: Complaint, clues: Clues): Verdict {
    const advice = adviceOnWarning(complaint);
    if (advice) return { kind: "evident", complaint, advice };
    let likeliest: Run | undefined;
    let error: InspectError | null = null;
    for (const suspect of this.suspects.of(complaint, clues)) {
      // Once the file that was meant is known, neither a stranger nor the library opened by itself can show more.
      if (likeliest && (suspect.basis === "nearby" || suspect.basis === "bare")) break;
      const plain = this.runs.of(inModeOf(complaint, suspect));
      if (plain instanceof InspectError) {
        if (suspect.basis !== "nearby") error ??= plain;
        continue;
      }
      if (suspect.absentRuntime?.api.test(complaint.fields.symbol ?? "\0")) continue;
      const run = asFilesShow(plain, complaint, this.runs);
      const problems =
        this.problemsLike(run, complaint) ??
        lateSanitizer(run, complaint) ??
        failedLookup(run, complaint, clues, this.explain);
      if (problems) return { kind: "reproduced", complaint, run, problems };
      if (suspect.basis !== "nearby" && involves(run, complaint)) likeliest ??= run;
      // A file that the program loads as it starts was no plugin, even if the text has it in another folder.
      if (likeliest && complaint.fields.program && likeliest.subject.object?.isProgram) break;
    }
    if (likeliest) return this.withoutTheError(likeliest, complaint, clues);
    return { kind: "unknown", complaint, error, obstacle: obstacleTo(complaint, this.system) };
  }

  /** The failure in the text first, and then the others that have the same cause. */
  private problemsLike(run: Run, complaint: Complaint): Problem[] | null {
    const { process } = run.subject;
    const ignored = process.preloads.flatMap(({ edge }) => edge?.failure ?? []);
    const failures = complaint.kind === "ignored-preload" ? ignored : run.failures;
    const same = failures.find((failure) => isSameFailure(run, failure, complaint));
    if (!same) return null;
    const others = failures.filter((failure) => failure !== same && failure.kind === same.kind);
    const problems = problemsOf(process, [same, ...others], this.explain);
    return problems.filter(({ key }) => key === problems[0]?.key);
  }

  private withoutTheError(run: Run, complaint: Complaint, clues: Clues): Verdict {
    const failures = certainFailures(run);
    const other = differenceBehind(run, complaint, clues, this.runs);
    const problems = (other && this.problemsLike(other.run, complaint)) ?? [];
    if (failures.length === 0) {
      const remark = remarkOn(run, complaint, this.runs);
      return { kind: "loads", complaint, run, remark, difference: other?.difference ?? null, problems };
    }
    if (other) return { kind: "reproduced", complaint, ...other, problems };
    return {
      kind: "fails-otherwise",
      complaint,
      run,
      problems: problemsOf(run.subject.process, failures, this.explain),
    };
  }
}

/** Whether the run gets as far as the file that the text is about. A program may load, and its plugin not. */
function involves({ subject: { process, load }, failures }: Run, { fields }: Complaint): boolean {
  const about = baseName(fields.requester ?? fields.library ?? fields.provider ?? "");
  const names = process.objects.all.flatMap(({ shortName, dependencies }) => [
    shortName,
    ...dependencies.map(({ name }) => baseName(name)),
  ]);
  return (
    about === "" ||
    failures.length > 0 ||
    names.includes(about) ||
    (load === process.startup && !fields.requester && Boolean(fields.program))
  );
}

/** How well a reading of the text has worked out. */
function merit(verdicts: readonly Verdict[]): number {
  const meritOf = (verdict: Verdict): number => {
    if (verdict.kind === "unknown") return 0;
    if (verdict.kind === "evident") return 1;
    const isNamed = verdict.run.suspect.basis !== "bare";
    return (isNamed ? 4 : 1) + (verdict.kind === "reproduced" ? 2 : 0) + (verdict.complaint.fields.program ? 1 : 0);
  };
  return verdicts.reduce((sum, verdict) => sum + meritOf(verdict), verdicts.length > 0 ? 1 : 0);
}

export function explainText(
  system: System,
  text: string,
  scenario: Scenario,
  object: string | undefined,
  explain: boolean,
): Verdict[] {
  const inquiry = new Inquiry(system, scenario, object, explain);
  const tried = new Set<string>();
  let best: Verdict[] = [];
  for (const lines of readingsOf(text)) {
    const complaints = complaintsIn(lines);
    if (!addNew(tried, complaints.map((complaint) => complaint.text).join("\n"))) continue;
    const verdicts = inquiry.verdictsOn(lines, complaints);
    if (merit(verdicts) > merit(best)) best = verdicts;
  }
  return best;
}

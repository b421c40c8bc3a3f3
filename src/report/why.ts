// The verdicts of `why`: each error as the text has it, where it was tried, and what came of that.

import { addNew } from "../base/collections";
import { baseName } from "../base/names";
import { counted } from "../base/phrases";
import type { Verdict } from "../commands/why";
import type { Difference } from "../commands/why/differences";
import { findingsOf } from "../commands/why/findings";
import type { Obstacle } from "../commands/why/remarks";
import type { Run } from "../commands/why/reproduce";
import { assumedBy } from "../diagnosis/notes";
import { describeCause } from "../diagnosis/sentences/causes";
import { describeOtherLibc } from "../diagnosis/sentences/libc";
import { assumedLines, explanationLines, howFound, problemLines } from "./common";
import { findingJson } from "./findings";
import type { Fields } from "./json";
import { bad, dim, good, type Line, type Lines, noteLines, paragraph, type ShowName, warning } from "./text";

const INDENT = "       ";
const MOST_SHOWN = 10;

type Tried = Exclude<Verdict, { kind: "unknown" }>;

export function describeObstacle(obstacle: Obstacle): string {
  if (obstacle.kind === "script") {
    const { path, interpreter } = obstacle;
    const advice = interpreter.endsWith("\r")
      ? "its first line ends with a carriage return, so give it Unix line endings"
      : `its first line names ${interpreter}, so check that`;
    return `${path} is a script, which the dynamic loader does not run; ${advice}`;
  }
  const problem =
    obstacle.kind === "absent"
      ? `the error is about ${obstacle.path}, which is not here`
      : "the text does not show which program or host met the error";
  return `${problem}; run this where it failed, or name the file (why OBJECT), its host (--program) or its system (--root)`;
}

/** `starting ./app`, `opening m.so in python3`. */
function actionOf({ subject: { process, load, name } }: Run): string {
  const { program } = process;
  if (load === process.startup) return `starting ${program.path}`;
  return `opening ${name}${program.role === "program" ? ` in ${program.path}` : ""}`;
}

function describeDifference(difference: Difference, { subject }: Run): string {
  if (difference.kind === "library-path")
    return `It fails in just this way with ${difference.folder} on LD_LIBRARY_PATH, which a pipe does not pass on:`;
  if (difference.kind === "opened-first")
    return `It fails in just this way once ${difference.library} is loaded, as by an earlier import or LD_LIBRARY_PATH:`;
  const { path } = subject.process.program;
  return `It fails in just this way in secure mode, which file capabilities turn on. They cannot be read from here: look with getcap ${path}. If it has any:`;
}

function describeRemark({
  remark,
  complaint: { fields },
  run: { subject },
}: Extract<Verdict, { kind: "loads" }>): string[] {
  switch (remark.kind) {
    case "warning": {
      const better = remark.better ? `${describeCause(remark.better).finding} ` : "";
      return [
        `That is only a warning: ${fields.requester} was linked with a ${baseName(fields.provider ?? "")} that has versions which the loaded one lacks. ${better}Load that build, or relink against this one.`,
      ];
    }
    case "unmappable":
      return [
        "The kernel refused to map the file. Either its folder is mounted noexec, as /tmp often is (see findmnt -T), or memory ran out (see ulimit -v), or a security module forbade it.",
      ];
    case "other-libc": {
      const { path, builtFor, runsOn } = remark;
      const [, advice] = describeOtherLibc(path, builtFor, runsOn);
      return [`But ${path} was built for ${builtFor}, and the error is from ${runsOn}'s loader. ${advice}`];
    }
    case "elsewhere": {
      const { name, found } = remark;
      const how = found && howFound(found, subject);
      const opened = subject.object?.isProgram ? "" : " what the host had opened before (--dlopen),";
      return [
        ...(found ? [`Here ${name} is ${found.path}${how ? ` (${how})` : ""}.`] : []),
        `What could differ where it failed: LD_LIBRARY_PATH and LD_PRELOAD (--library-path, --preload),${opened} the installed libraries (--root), or the files themselves, if they have changed since.`,
      ];
    }
  }
}

/** What was assumed for want of a clue. */
function assumptionsOf({ suspect, subject }: Run): string[] {
  const { absentRuntime, basis } = suspect;
  return [
    basis === "bare" && !subject.name.includes("/")
      ? `The text does not say which file needs ${subject.name}, and that file may have a run path. To be sure, name it: why OBJECT.`
      : [],
    absentRuntime
      ? `No ${absentRuntime.name} that suits it was found here, so it was opened by itself. Name one with --program.`
      : [],
  ].flat();
}

function notesOf(verdict: Verdict): string[] {
  if (verdict.kind === "unknown")
    return [`Not tried: ${verdict.error?.message ?? describeObstacle(verdict.obstacle)}.`];
  return [
    ...(verdict.kind === "loads" && (verdict.difference?.kind ?? "secure") === "secure" ? describeRemark(verdict) : []),
    ...assumptionsOf(verdict.run),
  ];
}

function triedLines(verdict: Tried, show: ShowName): Line[] {
  const { run, problems } = verdict;
  const action = actionOf(run);
  if (verdict.kind === "fails-otherwise")
    return [
      ...paragraph([INDENT], `Here, ${action} fails with another error:`, warning),
      ...problemLines(problems, show),
    ];
  const explanation = explanationLines(problems, INDENT, show);
  if (verdict.kind !== "loads")
    return [...explanation, ...paragraph([INDENT], `Reproduced in the model, by ${action}.`, dim)];
  const condition = verdict.difference ? paragraph([INDENT], describeDifference(verdict.difference, run)) : [];
  return [...paragraph([INDENT], `It loads here: ${action} works.`, good), ...condition, ...explanation];
}

/** Errors that would be answered in the same words are answered once. */
export function* whyLines(verdicts: readonly Verdict[], explain: boolean, show: ShowName): Lines {
  const seen = new Set<string>();
  const keyOf = (verdict: Verdict): string =>
    verdict.kind === "unknown"
      ? notesOf(verdict).join()
      : `${verdict.kind} ${verdict.problems[0]?.key ?? actionOf(verdict.run)}`;
  // A warning often comes just before the error that the same file causes.
  const reproduced = new Set(verdicts.flatMap((each) => (each.kind === "reproduced" ? each.problems[0]?.key : [])));
  const isPrelude = (verdict: Verdict): boolean =>
    verdict.kind === "fails-otherwise" &&
    verdict.complaint.kind === "warning" &&
    reproduced.has(verdict.problems[0]?.key);
  const distinct = verdicts.filter((verdict) => !isPrelude(verdict) && addNew(seen, keyOf(verdict)));
  for (const [index, verdict] of distinct.slice(0, MOST_SHOWN).entries()) {
    if (index > 0) yield "";
    yield [verdict.complaint.kind === "warning" ? warning("warning: ") : bad("error: "), verdict.complaint.text];
    if (verdict.kind !== "unknown") yield* triedLines(verdict, show);
    yield* noteLines(notesOf(verdict));
    if (explain && verdict.kind !== "unknown") yield* assumedLines(assumedBy(verdict.run.subject.process));
  }
  if (distinct.length > MOST_SHOWN)
    yield [dim(`And ${counted(distinct.length - MOST_SHOWN, "more error")}; --json lists them.`)];
}

function findingRecords({ complaint, problems }: Tried): Fields[] {
  return findingsOf(complaint, problems).map((finding) => ({
    ...findingJson(finding),
    otherHints: finding.otherHints,
  }));
}

export function whyJson(verdicts: readonly Verdict[]): Fields {
  return {
    errors: verdicts.map((verdict) => {
      const tried = verdict.kind === "unknown" ? null : verdict;
      const { process, object } = tried?.run.subject ?? {};
      const difference = verdict.kind === "loads" ? verdict.difference : null;
      return {
        text: verdict.complaint.text,
        reproduced: verdict.kind === "reproduced",
        findings: tried && tried.kind !== "loads" ? findingRecords(tried) : [],
        verdict: verdict.kind,
        program: process?.program.role === "program" ? process.program.path : null,
        object: object?.path ?? null,
        wouldFail: tried &&
          difference && { when: describeDifference(difference, tried.run), findings: findingRecords(tried) },
        notes: notesOf(verdict),
      };
    }),
  };
}

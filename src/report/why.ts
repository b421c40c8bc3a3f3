// The verdicts of `why`: each error as the text has it, where it was tried, and what came of that.

import { addNew } from "../base/collections";
import { baseName } from "../base/names";
import { counted } from "../base/phrases";
import type { Verdict } from "../commands/why";
import type { Complaint } from "../commands/why/complaints";
import type { Difference } from "../commands/why/differences";
import type { WhyProblem } from "../commands/why/failed-lookup";
import type { Run } from "../commands/why/reproduce";
import { assumedBy } from "../diagnosis/notes";
import { describeOtherLibc } from "../diagnosis/sentences/libc";
import { explanationOf, findingOf } from "../rules/finding";
import { builtFor } from "../system/libc-needs";
import type { System } from "../system/system";
import { assumedLines, byCause, explanationLines, howFound, problemLines } from "./common";
import { findingJson } from "./findings";
import type { Fields } from "./json";
import { bad, dim, good, type Line, type Lines, noteLines, paragraph, type ShowName, warning } from "./text";

const INDENT = "       ";
const MOST_SHOWN = 10;

type Tried = Exclude<Verdict, { kind: "unknown" }>;

export function unknownReason({ fields }: Complaint, system: System): string {
  const named = [fields.program, fields.requester, fields.library, fields.provider].filter(
    (path) => path !== undefined,
  );
  const absent = named.find((path) => system.locate(path).tree.kind(path) === null);
  const problem = absent
    ? `the error is about ${absent}, which is not here`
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

/** What this machine has, where the other lacked it. */
function foundHere({ complaint: { fields }, run: { subject } }: Tried): string[] {
  const name = baseName(fields.library ?? fields.provider ?? "");
  const object = subject.process.objects.all.find((each) => each.shortName === name || each.names.has(name));
  const how = object && howFound(object, subject);
  return object && name !== "" ? [`Here ${name} is ${object.path}${how ? ` (${how})` : ""}.`] : [];
}

function whatCouldDiffer(verdict: Tried): string[] {
  const { complaint, run } = verdict;
  const { object } = run.subject;
  if (complaint.kind === "warning")
    return [
      `That is only a warning: ${complaint.fields.requester} was linked with a ${baseName(complaint.fields.provider ?? "")} that has versions which the loaded one lacks. Load that build, or relink against this one.`,
    ];
  if (complaint.kind === "unmappable")
    return [
      "The kernel refused to map the file. Either its folder is mounted noexec, as /tmp often is (see findmnt -T), or memory ran out (see ulimit -v), or a security module forbade it.",
    ];
  const libc = object && builtFor(object.file);
  if (libc && complaint.libc && libc !== complaint.libc)
    return [describeOtherLibc(object.path, libc, complaint.libc).join(" ")];
  const opened = object?.isProgram ? "" : " what the host had opened before (--dlopen),";
  return [
    ...foundHere(verdict),
    `What could differ where it failed: LD_LIBRARY_PATH and LD_PRELOAD (--library-path, --preload),${opened} the installed libraries (--root), or the files themselves, if they have changed since.`,
  ];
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

function notesOf(verdict: Verdict, system: System): string[] {
  if (verdict.kind === "unknown")
    return [`Not tried: ${verdict.error?.message ?? unknownReason(verdict.complaint, system)}.`];
  return [
    ...(verdict.kind === "loads" && verdict.difference?.kind !== "library-path" ? whatCouldDiffer(verdict) : []),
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
  if (verdict.kind !== "loads") return [...explanation, ...paragraph([INDENT], `Reproduced by ${action}.`, dim)];
  const condition = verdict.difference ? paragraph([INDENT], describeDifference(verdict.difference, run)) : [];
  return [...paragraph([INDENT], `It loads here: ${action} works.`, good), ...condition, ...explanation];
}

/** Errors that would be answered in the same words are answered once. */
export function* whyLines(verdicts: readonly Verdict[], system: System, explain: boolean, show: ShowName): Lines {
  const seen = new Set<string>();
  const keyOf = (verdict: Verdict): string =>
    verdict.kind === "unknown"
      ? notesOf(verdict, system).join()
      : `${verdict.kind} ${verdict.problems[0]?.key ?? actionOf(verdict.run)}`;
  const distinct = verdicts.filter((verdict) => addNew(seen, keyOf(verdict)));
  for (const [index, verdict] of distinct.slice(0, MOST_SHOWN).entries()) {
    if (index > 0) yield "";
    yield [verdict.complaint.kind === "warning" ? warning("warning: ") : bad("error: "), verdict.complaint.text];
    if (verdict.kind !== "unknown") yield* triedLines(verdict, show);
    yield* noteLines(notesOf(verdict, system));
    if (explain && verdict.kind !== "unknown") yield* assumedLines(assumedBy(verdict.run.subject.process));
  }
  if (distinct.length > MOST_SHOWN)
    yield [dim(`And ${counted(distinct.length - MOST_SHOWN, "more error")}; --json lists them.`)];
}

/** One finding for each cause, in the shape of `check`'s. */
function findingsOf({ complaint, problems }: Tried): Fields[] {
  return byCause(problems).map((group) => {
    const [first] = group as [WhyProblem];
    const { kind, isLookup, file, symbol, library, otherHints } = first;
    const ofLoad = kind === "not-loaded" || kind === "not-open" ? "bad-library" : kind;
    const rule = complaint.kind === "ignored-preload" ? "preload-ignored" : isLookup ? "missing-export" : ofLoad;
    const finding = findingOf({ rule, file, symbol, library, detail: null }, "error", explanationOf(first));
    return { ...findingJson({ ...finding, symbols: group.flatMap((each) => each.symbol ?? []) }), otherHints };
  });
}

export function whyJson(verdicts: readonly Verdict[], system: System): Fields {
  return {
    errors: verdicts.map((verdict) => {
      const tried = verdict.kind === "unknown" ? null : verdict;
      const { process, object } = tried?.run.subject ?? {};
      const difference = verdict.kind === "loads" ? verdict.difference : null;
      return {
        text: verdict.complaint.text,
        reproduced: verdict.kind === "reproduced",
        findings: tried && tried.kind !== "loads" ? findingsOf(tried) : [],
        verdict: verdict.kind,
        program: process?.program.role === "program" ? process.program.path : null,
        object: object?.path ?? null,
        wouldFail: tried &&
          difference && { when: describeDifference(difference, tried.run), findings: findingsOf(tried) },
        notes: notesOf(verdict, system),
      };
    }),
  };
}

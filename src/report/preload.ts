import { counted } from "../base/phrases";
import type { PreloadReport } from "../commands/preload";
import { notesOn } from "../diagnosis/notes";
import type { LoadedObject } from "../loader/model";
import { callersOf, type Hook, shortNames } from "../scenario/hooks";
import { recordOf } from "../symbols/definition";
import { findingLines, findingsJson, ignoreNotes, severityCounts } from "./findings";
import type { Fields } from "./json";
import { table } from "./table";
import { bad, dim, good, type Lines, noteLines, paragraph, type ShowName, warning } from "./text";

const MOST_ROWS = 25;
const MOST_ROWS_ASKED_FOR = 300;

function few(objects: readonly LoadedObject[]): string {
  const [first = "-", ...rest] = shortNames(objects);
  return rest.length > 0 ? `${first} +${rest.length}` : first;
}

function rowOf({ symbol, captured, escapes, chain }: Hook, show: ShowName): string[] {
  const name = show(symbol);
  const next = chain.map(({ object }) => object.shortName).join(" → ") || "nothing";
  return [
    name.length > 30 ? `${name.slice(0, 29)}…` : name,
    few(callersOf(captured)),
    few(escapes.map(({ from }) => from)),
    next,
  ];
}

function* hookLines(hooks: readonly Hook[], isNarrowed: boolean, show: ShowName): Lines {
  const weight = ({ escapes, captured }: Hook): number => (escapes.length > 0 ? 2 : captured.length > 0 ? 1 : 0);
  const most = isNarrowed ? MOST_ROWS_ASKED_FOR : MOST_ROWS;
  const candidates = hooks.length <= most ? hooks : hooks.filter(weight);
  const shown = candidates.toSorted((a, b) => weight(b) - weight(a)).slice(0, most);
  if (shown.length > 0)
    yield* [
      "",
      ...table(
        ["Hook", "Captures", "Escapes", "RTLD_NEXT"],
        shown.map((hook) => rowOf(hook, show)),
      ),
    ];
  if (shown.length < hooks.length) {
    const unused = hooks.filter((hook) => !weight(hook)).length;
    yield* paragraph(
      [],
      `${hooks.length - shown.length} more are not shown, of which ${unused} have no caller. Name hooks with a GLOB, or use --json.`,
      dim,
    );
  }
  for (const { symbol, captured } of isNarrowed ? shown : []) {
    const callers = shortNames(callersOf(captured));
    if (callers.length > 1) yield* paragraph([], `${show(symbol)} captures ${callers.join(", ")}`);
  }
}

export function* preloadLines(report: PreloadReport, isNarrowed: boolean, show: ShowName): Lines {
  const { subject, wrapper, wrapperName, hooks } = report;
  const { findings } = report;
  const called = hooks.filter(({ captured }) => captured.length > 0).length;
  const worst =
    findings.find(({ severity }) => severity === "error") ?? findings.find(({ severity }) => severity === "warning");
  const verdict =
    worst?.severity === "error" || !wrapper
      ? bad("FAILS")
      : worst
        ? warning("MISSES")
        : called > 0
          ? good("WORKS")
          : warning("IDLE");
  const program = subject.process.program.path;
  const outcome = wrapper
    ? `in ${program} captures calls to ${called} of ${counted(hooks.length, "hook")}`
    : `is not loaded into ${program}`;
  yield* paragraph([verdict, "  "], `${wrapperName} ${outcome}; ${severityCounts(findings)}`);
  if (wrapper && hooks.length === 0 && !isNarrowed)
    yield "It exports no function. Was it built with -fvisibility=hidden?";
  if (wrapper) yield* hookLines(hooks, isNarrowed, show);
  yield* findingLines(findings, show);
  yield* noteLines([...(wrapper ? notesOn(subject) : []), ...ignoreNotes(report)]);
}

export function preloadJson(report: PreloadReport): Fields {
  const { subject, wrapper, hooks } = report;
  return {
    loaded: wrapper !== null,
    hooks: hooks.map(({ symbol, captured, escapes, chain }) => ({
      symbol,
      callers: callersOf(captured).map(({ path }) => path),
      next: recordOf(chain[0] ?? null),
      chain: chain.map(recordOf),
      escapes: escapes.map(({ from, to, reason }) => ({ from: from.path, to: to.path, reason })),
    })),
    ...findingsJson(report),
    notes: notesOn(subject),
  };
}

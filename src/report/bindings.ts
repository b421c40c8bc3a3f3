// The report of `bindings`: a summary of who binds to whom, then single symbols when a filter asks for them.

import { remembered } from "../base/collections";
import { counted } from "../base/phrases";
import { type BindingFilter, listBindings } from "../commands/bindings";
import { notesOn } from "../diagnosis/notes";
import type { Problem } from "../diagnosis/problem";
import type { Binding } from "../loader/binding/binder";
import { displaced, nameOf } from "../loader/binding/interposition";
import { COPY } from "../loader/binding/references";
import { isCopy } from "../loader/binding/resolver";
import type { LoadedObject } from "../loader/model";
import type { Process } from "../loader/process";
import type { Subject } from "../scenario/subject";
import { isPltEntry, queryText, versionSuffix } from "../symbols/definition";
import { bindingRows } from "./binding-rows";
import { problemLines } from "./common";
import type { Fields } from "./json";
import { bad, columnWidth, dim, type Lines, noteLines, type ShowName, type Span, strong, WIDTH, warning } from "./text";

function* summaryLines(process: Process, filter: BindingFilter, withPairs: boolean): Lines {
  const pairs = new Map<LoadedObject, Map<string, number>>();
  const totals = { all: 0, interposed: 0, weak: 0, unresolved: 0 };
  for (const binding of listBindings(process, filter)) {
    const { from, definition, reference } = binding;
    const to = definition
      ? definition.object === from
        ? "itself"
        : definition.object.shortName
      : reference.weak
        ? null
        : "UNRESOLVED";
    totals.all++;
    if (!definition) totals[reference.weak ? "weak" : "unresolved"]++;
    else if (displaced(process, binding)) totals.interposed++;
    const row = remembered(pairs, from, () => new Map<string, number>());
    if (to !== null) row.set(to, (row.get(to) ?? 0) + 1);
  }
  const { all, interposed, weak, unresolved } = totals;
  yield [
    strong(`${counted(all, "binding")} in ${counted(pairs.size, "object")}: `),
    (unresolved > 0 ? bad : String)(`${unresolved} unresolved`),
    `, ${interposed} interposed, ${weak} weak and absent`,
  ];
  if (!withPairs || all === 0) return;
  yield "";
  const width = columnWidth(
    [...pairs.keys()].map(({ shortName }) => shortName),
    26,
  );
  for (const [from, row] of pairs) {
    let line = `${from.shortName.padEnd(width)} →`;
    for (const [to, count] of [...row].sort((a, b) => b[1] - a[1])) {
      const cell = ` ${to} ${count},`;
      if (line.length + cell.length > WIDTH && line.endsWith(",")) {
        yield line;
        line = " ".repeat(width + 2);
      }
      line += cell;
    }
    if (row.size > 0) yield line.slice(0, -1);
  }
}

function destination(process: Process, binding: Binding): Span[] {
  const { definition, reference } = binding;
  if (!definition) return [reference.weak ? dim("nothing (weak, so 0)") : bad("unresolved")];
  const { object, symbol } = definition;
  const kind =
    reference.flags & COPY
      ? "copied at start-up"
      : isPltEntry(definition)
        ? "its PLT entry"
        : isCopy(definition)
          ? "its copy"
          : null;
  const version =
    object.file.versionOf(symbol)?.name === reference.version?.name ? "" : versionSuffix(object.file, symbol);
  const remark = [kind, version].filter(Boolean).join(", ");
  const loser = kind ? null : displaced(process, binding);
  return [object.path, dim(remark && ` (${remark})`), warning(loser ? ` instead of ${loser.object.shortName}` : "")];
}

export function* bindingLines(
  subject: Subject,
  filter: BindingFilter,
  problems: readonly Problem[],
  show: ShowName,
): Lines {
  const { process } = subject;
  const isFiltered = Object.values(filter).some((value) => (Array.isArray(value) ? value.length > 0 : value));
  yield* summaryLines(process, filter, !filter.symbols?.length);
  let last: LoadedObject | undefined;
  for (const binding of isFiltered ? listBindings(process, filter) : []) {
    if (binding.from !== last) yield* ["", [strong(binding.from.path)]];
    last = binding.from;
    const name = queryText({ name: show(nameOf(binding)), version: binding.reference.version?.name ?? null });
    yield [`  ${name} → `, ...destination(process, binding)];
  }
  if (!isFiltered) yield* ["", [dim("For single symbols, add a GLOB, --from, --to, --unresolved or --interposed.")]];
  yield* problemLines(problems, show);
  yield* noteLines(notesOn(subject));
}

export function bindingsJson(subject: Subject, filter: BindingFilter, problems: readonly Problem[]): Fields {
  return { bindings: bindingRows(listBindings(subject.process, filter)), problems, notes: notesOn(subject) };
}

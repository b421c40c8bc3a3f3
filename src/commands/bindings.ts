import { anyGlob } from "../base/glob";
import { baseName } from "../base/names";
import type { Binding } from "../loader/binding/binder";
import { displaced, nameOf } from "../loader/binding/interposition";
import type { LoadedObject } from "../loader/model";
import type { Process } from "../loader/process";
import { type DefinitionRecord, recordOf } from "../symbols/definition";
import { symbolMatcher } from "../symbols/patterns";

export interface BindingFilter {
  readonly symbols?: readonly string[];
  readonly from?: readonly string[];
  readonly to?: readonly string[];
  readonly unresolved?: boolean;
  readonly interposed?: boolean;
}

export interface BindingRecord {
  readonly from: string;
  readonly symbol: string;
  readonly version: string | null;
  readonly definition: DefinitionRecord | null;
  readonly weak: boolean;
}

export function bindingRecord(binding: Binding): BindingRecord {
  const { from, reference, definition } = binding;
  const version = reference.version?.name ?? null;
  return { from: from.path, symbol: nameOf(binding), version, definition: recordOf(definition), weak: reference.weak };
}

function objectMatcher(patterns: readonly string[] = []): (object: LoadedObject) => boolean {
  const matches = anyGlob(patterns);
  return ({ path, file }) => matches(path) || matches(baseName(path)) || matches(file.dynamic.soname ?? path);
}

export function* listBindings(process: Process, filter: BindingFilter): Generator<Binding> {
  const [isFrom, isTo, isSymbol] = [
    objectMatcher(filter.from),
    objectMatcher(filter.to),
    symbolMatcher(filter.symbols),
  ];
  for (const from of process.objects.all.filter(isFrom)) {
    const table = process.binder.tableOf(from);
    for (const index of table.distinct()) {
      const binding = table.at(index);
      const { definition } = binding;
      if (filter.to?.length && !(definition && isTo(definition.object))) continue;
      if (filter.symbols?.length && !isSymbol(nameOf(binding))) continue;
      const isAsked = (filter.unresolved && !definition) || (filter.interposed && displaced(process, binding));
      if (isAsked || !(filter.unresolved || filter.interposed)) yield binding;
    }
  }
}

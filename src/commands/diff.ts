// What differs between two processes. Objects are paired by the name that they were asked for by,
// so that a library that moves is one change and not a removal and an addition.

import { groupBy, unique } from "../base/collections";
import { baseName } from "../base/names";
import { listed } from "../base/phrases";
import { notesOn } from "../diagnosis/notes";
import { type Problem, problemsOf, symbolOf } from "../diagnosis/problem";
import type { ByteSource } from "../elf/bytes";
import type { Binding } from "../loader/binding/binder";
import { distinctBindings, nameOf } from "../loader/binding/interposition";
import type { Failure, LoadedObject } from "../loader/model";
import { allFailures, type Subject } from "../scenario/subject";
import { type DefinitionRecord, queryText, recordOf } from "../symbols/definition";
import { exportsOf } from "../symbols/exports-index";

export interface LibraryChange {
  readonly name: string;
  /** `replaced` is the same path with other contents, in another root. */
  readonly change: "added" | "removed" | "moved" | "replaced";
  readonly old: string | null;
  readonly new: string | null;
}

export interface BindingChange {
  readonly from: string;
  readonly symbol: string;
  readonly version: string | null;
  /** `followed` means that only the library's path changed. `added` and `removed` are said of the reference. */
  readonly change: "rebound" | "followed" | "added" | "removed";
  readonly old: DefinitionRecord | null;
  readonly new: DefinitionRecord | null;
}

export interface Difference {
  readonly breaks: Problem[];
  readonly fixed: Problem[];
  readonly libraries: LibraryChange[];
  readonly bindings: BindingChange[];
}

const OBJECT = "\0OBJECT";
const CHUNK = 1 << 20;

function roleOf({ object }: Subject, each: LoadedObject): string {
  if (each === object) return OBJECT;
  return each.isProgram
    ? "\0program"
    : baseName(each.role === "loader" ? each.path : (each.loadedBy?.name ?? each.path));
}

function objectsByRole(subject: Subject): Map<string, LoadedObject> {
  const byRole = new Map<string, LoadedObject>();
  for (const object of subject.process.objects.all) {
    const role = roleOf(subject, object);
    if (object.id !== null) byRole.set(byRole.has(role) ? object.path : role, object);
  }
  return byRole;
}

function sameBytes(a: ByteSource, b: ByteSource): boolean {
  if (a.size !== b.size) return false;
  for (let at = 0; at < a.size; at += CHUNK) {
    const length = Math.min(CHUNK, a.size - at);
    if (!a.read(at, length).equals(b.read(at, length))) return false;
  }
  return true;
}

function libraryChange(before?: LoadedObject, after?: LoadedObject): LibraryChange["change"] | null {
  if (!before || !after) return before ? "removed" : "added";
  if (before.id === after.id) return null;
  if (before.path !== after.path) return "moved";
  return sameBytes(before.file.source, after.file.source) ? null : "replaced";
}

/** One object on one side, with its bindings by symbol and version. */
interface Side {
  readonly subject: Subject;
  readonly bindings: Map<string, Binding[]>;
}

function sideOf(subject: Subject, from: LoadedObject): Side {
  const keyOf = (binding: Binding): string =>
    queryText({ name: nameOf(binding), version: binding.reference.version?.name ?? null });
  return { subject, bindings: groupBy(distinctBindings(subject.process, from), keyOf) };
}

function landingOf({ subject }: Side, { definition }: Binding): string {
  return definition
    ? `${roleOf(subject, definition.object)}@${definition.object.file.versionOf(definition.symbol)?.name}`
    : "";
}

function changeOf(key: string, before: Side, after: Side, moved: Set<string>): Omit<BindingChange, "from"> | null {
  const [olds, news] = [before.bindings.get(key) ?? [], after.bindings.get(key) ?? []];
  const lost = olds.find((old) => !news.some((now) => landingOf(before, old) === landingOf(after, now)));
  const gained = news.find((now) => !olds.some((old) => landingOf(before, old) === landingOf(after, now)));
  const hasMoved = news.some(({ definition }) => definition && moved.has(roleOf(after.subject, definition.object)));
  const [old, now] = [lost ?? olds[0], gained ?? news[0]];
  const either = old ?? now;
  if (!either || !(lost || gained || hasMoved)) return null;
  return {
    symbol: nameOf(either),
    version: either.reference.version?.name ?? null,
    change: !old ? "added" : !now ? "removed" : lost || gained ? "rebound" : "followed",
    old: recordOf(old?.definition ?? null),
    new: recordOf(now?.definition ?? null),
  };
}

function* bindingChanges(from: string, before: Side, after: Side, moved: Set<string>): Generator<BindingChange> {
  const added = [...after.bindings.keys()].filter((key) => !before.bindings.has(key));
  for (const key of [...before.bindings.keys(), ...added]) {
    const change = changeOf(key, before, after, moved);
    if (change) yield { from, ...change };
  }
}

function failureChanges(before: Subject, after: Subject): Pick<Difference, "breaks" | "fixed"> {
  const keyed = (subject: Subject): { failure: Failure; key: string }[] =>
    allFailures(subject).map((failure) => {
      const { kind, requester, library, version } = failure;
      return { failure, key: [kind, roleOf(subject, requester), library, version, symbolOf(failure)].join("\0") };
    });
  const [olds, news] = [keyed(before), keyed(after)];
  const onlyIn = ({ process }: Subject, these: typeof olds, those: typeof olds): Problem[] => {
    const known = new Set(those.map(({ key }) => key));
    return problemsOf(
      process,
      these.filter(({ key }) => !known.has(key)).map(({ failure }) => failure),
    );
  };
  return { breaks: onlyIn(after, news, olds), fixed: onlyIn(before, olds, news) };
}

/** What is no change of files or bindings, and still must not pass unmentioned. */
export function notesOnChange(before: Subject, after: Subject): string[] {
  const known = new Set(notesOn(before));
  const notes = notesOn(after).filter((note) => !known.has(note));
  if (!before.object || !after.object || before.object.id === after.object.id) return notes;
  const kept = new Set(exportsOf(after.object.file).names);
  const lost = exportsOf(before.object.file).names.filter((name) => !kept.has(name));
  if (lost.length === 0) return notes;
  return [
    ...notes,
    `${after.object.path} no longer exports ${listed(lost, 8)}. To see what that breaks, diff a program that uses it.`,
  ];
}

export function compareSubjects(before: Subject, after: Subject): Difference {
  const [olds, news] = [objectsByRole(before), objectsByRole(after)];
  const libraries = unique([...olds.keys(), ...news.keys()]).flatMap((role): LibraryChange[] => {
    const [old, current] = [olds.get(role), news.get(role)];
    // Two builds of OBJECT are what was asked about, so that they are different files is no news.
    const change = role === OBJECT && before.name !== after.name ? null : libraryChange(old, current);
    const name = role.startsWith("\0") ? ((current ?? old)?.shortName ?? "") : role;
    return change ? [{ name, change, old: old?.path ?? null, new: current?.path ?? null }] : [];
  });
  const moved = new Set(libraries.filter(({ change }) => change === "moved").map(({ name }) => name));
  const bindings = [...news].flatMap(([role, current]) => {
    const old = olds.get(role);
    return old ? [...bindingChanges(current.path, sideOf(before, old), sideOf(after, current), moved)] : [];
  });
  return { ...failureChanges(before, after), libraries, bindings };
}

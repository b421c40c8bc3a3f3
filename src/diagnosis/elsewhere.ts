// The definition exists, in an object that the lookup did not reach.

import { remembered, unique } from "../base/collections";
import { orElse } from "../base/errors";
import { baseName, folderOf } from "../base/names";
import { listed } from "../base/phrases";
import type { LoadedObject } from "../loader/model";
import { type Installed, installedLibraries, librariesIn } from "../symbols/installed";
import type { Miss } from "./miss";

function whyOutOfReach({ name, from, searched }: Miss, provider: LoadedObject): string {
  const defines = `${provider.path} defines ${name}`;
  if (provider.isGlobal) {
    if (from)
      return `${defines}, but came too late for ${from.shortName}. Open it earlier, or link ${from.shortName} with it.`;
    const place = searched.length === 0 ? "this lookup searches nothing" : "this lookup does not search it";
    return `${defines} and is loaded, but ${place}. Look it up with RTLD_DEFAULT, or link with it.`;
  }
  const other = from ? `link ${from.shortName} with it` : "call dlsym on its own handle";
  return `${defines}, but was opened with RTLD_LOCAL. Open it with RTLD_GLOBAL, or ${other}.`;
}

export function outsideScope(miss: Miss): string[] {
  const { process, searched, request } = miss;
  const inScope = new Set(searched);
  const others = process.objects.all.filter((object) => !inScope.has(object));
  const found = process.resolver.first(others, request);
  return found ? [whyOutOfReach(miss, found.object)] : [];
}

const neighbours = new WeakMap<LoadedObject, Installed[]>();
const installed = new WeakMap<Miss["process"], Installed[]>();

export function notLinked({ process, name, request, from, searched }: Miss): string[] {
  const user = from ?? searched[0];
  const beside = user?.id
    ? remembered(neighbours, user, () => librariesIn(process, { tree: user.location.tree, path: folderOf(user.path) }))
    : [];
  const loaded = new Set(process.objects.all.map(({ id }) => id));
  const offers = ({ file, id }: Installed): boolean =>
    !loaded.has(id) &&
    orElse(() => file.exportsNamed(request), []).some(
      (symbol) => !request.version || file.versionOf(symbol)?.name === request.version.name,
    );
  const all = [...beside, ...remembered(installed, process, () => installedLibraries(process))].filter(offers);
  // Sanitizers and a second libc define thousands of other libraries' names.
  const real = all.filter(({ path }) => !/^(lib(\w+san|clang_rt)[.-]|ld-musl)/.test(baseName(path)));
  const names = unique(real.map(({ path, file }) => file.dynamic.soname ?? baseName(path)));
  const [first] = names;
  if (first === undefined) return [];
  // An extension gets these from the interpreter that loads it, and must not link them.
  if (from && /^lib(python|perl|ruby|node|php|lua)/.test(first)) return [];
  const flag = /^lib(.+)\.so/.exec(first)?.[1];
  const fix = from
    ? `Link ${from.shortName} with ${flag ? `-l${flag}` : first}`
    : `Open ${first} itself, or link with it`;
  return [`${name} is in ${listed(names)}, which ${names.length > 1 ? "are" : "is"} not loaded. ${fix}.`];
}

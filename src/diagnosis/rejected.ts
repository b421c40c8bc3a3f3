// The name is there, in an object that was searched, and the loader passed it over.

import { listed } from "../base/phrases";
import { STT } from "../elf/symbols";
import type { ObjectLookup } from "../loader/binding/resolver";
import { versionSuffix } from "../symbols/definition";
import type { Miss } from "./miss";

function versionHint({ name, request, from, process }: Miss, { object }: ObjectLookup, symbols: number[]): string {
  const { path, file } = object;
  const forms = listed(symbols.map((symbol) => name + versionSuffix(file, symbol)));
  const version = file.versionOf(symbols[0] ?? 0)?.name;
  if (from)
    return `${path} has only ${forms}. Relink ${from.shortName} against this build, or load the one that it was linked with.`;
  if (version === undefined) return `${path} defines ${name} with no version, so dlvsym cannot match it. Use dlsym.`;
  if (request.version) return `${path} has ${forms}. Ask for ${symbols.length > 1 ? "one of those" : "that version"}.`;
  if (!process.dialect.hasDlvsym)
    return `${path} has only the hidden ${forms}, which musl never sees. Make it the default version.`;
  return `${path} has only the hidden ${forms}, which dlsym passes over. Use dlvsym: ask for ${name}@${version}.`;
}

export function rejectedEntries(miss: Miss): string[] {
  const { process, name, searched, request } = miss;
  const lookups: ObjectLookup[] = [];
  process.resolver.first(searched, request, lookups);
  return lookups.flatMap((lookup) => {
    const { object, rejected } = lookup;
    const versions = rejected.filter(({ why }) => why.endsWith("-version")).map(({ symbol }) => symbol);
    if (versions.length > 0) return versionHint(miss, lookup, versions);
    return rejected.flatMap(({ symbol, why }) => {
      if (why === "local") return `${object.path} lists ${name} as hidden or local. Give it default visibility.`;
      if (why === "no-value")
        return `${object.path} defines ${name} with the value 0, which this loader takes for no definition.`;
      if (why !== "wrong-type") return [];
      const isIfunc = object.file.symbols.type(symbol) === STT.IFUNC;
      return `${object.path} defines ${name} ${isIfunc ? "as an IFUNC" : "with a type"} that this loader does not support. Make it a plain function or variable.`;
    });
  });
}

// Which modules an object wants in static TLS. Only its relocations tell: DF_STATIC_TLS is a hint that the
// loader never reads. A thread-pointer offset (the initial-exec model) cannot do without. A TLS descriptor
// is faster with, and falls back on dynamic TLS. Either one places the whole block of the module that
// *defines* the variable. See CHECK_STATIC_TLS and TRY_STATIC_TLS in glibc's dl-static-tls.h.

import { addNew } from "../../base/collections";
import type { ElfFile } from "../../elf/file";
import { forEachRelocation } from "../../elf/relocations";
import { STB } from "../../elf/symbols";
import { architectureOf } from "../../system/architectures";
import type { Binder } from "../binding/binder";
import type { LoadedObject } from "../model";

/** In POWER's DT_PPC_OPT and DT_PPC64_OPT: calls of __tls_get_addr have a short cut for static TLS. */
const PPC_OPT_TLS = 1;

export interface Demand {
  readonly owner: LoadedObject;
  /** "" when an object reaches its own data without naming it. */
  readonly symbol: string;
  readonly isOptional: boolean;
}

/** A file's relocations that ask for static TLS, in order and without repeats. */
class TlsRelocations {
  readonly list: { symbol: number; isOptional: boolean }[] = [];

  constructor({ dynamic, header }: ElfFile) {
    const types = architectureOf(header).relocations;
    if (!types || !dynamic.present) return;
    const { staticTls, optionalStaticTls, tlsOptionTag } = types;
    const mayOpt = tlsOptionTag === undefined || (dynamic.value(tlsOptionTag) ?? 0) & PPC_OPT_TLS;
    const seen = new Set<string>();
    forEachRelocation(dynamic, header, (symbol, type) => {
      const isOptional = type === optionalStaticTls;
      if ((isOptional ? mayOpt : staticTls.includes(type)) && addNew(seen, `${symbol} ${isOptional}`))
        this.list.push({ symbol, isOptional });
    });
  }
}

export function demandsOf(from: LoadedObject, binder: Binder): Demand[] {
  const { file } = from;
  let owners: Map<number, LoadedObject | undefined> | undefined;
  return file.derived.get(TlsRelocations).list.flatMap(({ symbol, isOptional }) => {
    if (symbol === 0) return { owner: from, symbol: "", isOptional };
    owners ??= new Map(
      binder.bindings(from).map(({ reference, definition }) => [reference.symbol, definition?.object]),
    );
    const isOwn = file.symbols.binding(symbol) === STB.LOCAL || file.symbols.isHidden(symbol);
    const owner = isOwn ? from : owners.get(symbol);
    return owner ? { owner, symbol: file.symbols.name(symbol), isOptional } : [];
  });
}

// A library keeps several versions of some names, such as libc's memcpy and __libc_start_main, and nearly every
// program asks for a few of them. The dialect's choice among them depends only on the name, the version and the
// kind of relocation, so it is remembered. See check_match in glibc's dl-lookup.c.

import { remembered } from "../../base/collections";
import type { ElfFile } from "../../elf/file";
import { sameVersion, type Version } from "../../elf/versions";
import type { Dialect } from "../dialect";
import type { LoadedObject } from "../model";
import type { Request } from "./references";

interface Choice {
  readonly version: Version;
  readonly flags: number;
  readonly symbol: number;
}

/** Those of one loader. */
export class Choices {
  /** The latest for each mix of hashes and flags, which two requests may share. */
  private readonly byFile = new WeakMap<ElfFile, Map<number, Choice>>();

  /** The same as `dialect.match`. */
  match(dialect: Dialect, provider: LoadedObject, request: Request): number {
    const { hash, version, flags } = request;
    if (provider.isProgram || version === null || version.exact) return dialect.match(provider, request);
    const { file } = provider;
    const choices = remembered(this.byFile, file, () => new Map<number, Choice>());
    const key = hash ^ version.hash ^ flags;
    const known = choices.get(key);
    if (known?.flags === flags && sameVersion(known.version, version)) {
      const { symbols } = file;
      if (symbols.strings.holdsAt(symbols.nameOffset(known.symbol), request)) return known.symbol;
    }
    const symbol = dialect.match(provider, request);
    if (symbol !== 0) choices.set(key, { version, flags, symbol });
    return symbol;
  }
}

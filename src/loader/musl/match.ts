// Which entry of one object answers a lookup under musl. It never compares versions, and only passes over
// the hidden ones, so every reference gets the default. See gnu_lookup and find_sym2 in ldso/dynlink.c.

import type { ElfFile } from "../../elf/file";
import { EM_MIPS } from "../../elf/header";
import { STB, STO_MIPS_PLT, STT } from "../../elf/symbols";
import { CALL, type Request } from "../binding/references";
import type { Rejection, RejectionLog } from "../dialect";

const DEFINING_TYPES: number[] = [STT.NOTYPE, STT.OBJECT, STT.FUNC, STT.COMMON, STT.TLS];
const DEFINING_BINDINGS: number[] = [STB.GLOBAL, STB.WEAK, STB.UNIQUE];

function entryFault(file: ElfFile, symbol: number, request: Request): Rejection | null {
  const { symbols } = file;
  const type = symbols.type(symbol);
  const hasValue = symbols.value(symbol) !== 0;
  if (!symbols.isDefined(symbol)) {
    const isStub = file.header.machine === EM_MIPS && !(symbols.other(symbol) & STO_MIPS_PLT);
    if (!hasValue || type === STT.TLS || isStub) return "undefined";
    if (request.flags & CALL) return "plt-entry";
  }
  if (!hasValue && type !== STT.TLS) return "no-value";
  if (!DEFINING_TYPES.includes(type)) return "wrong-type";
  return DEFINING_BINDINGS.includes(symbols.binding(symbol)) ? null : "local";
}

/** musl ignores versions and visibility, and tests only the first entry whose version is not hidden. */
export function matchSymbol(file: ElfFile, request: Request, log?: RejectionLog): number {
  for (let symbol = file.nextNamed(request, 0); symbol !== 0; symbol = file.nextNamed(request, symbol)) {
    if (file.hasHiddenVersion(symbol)) {
      log?.(symbol, "hidden-version");
      continue;
    }
    const fault = entryFault(file, symbol, request);
    if (fault) log?.(symbol, fault);
    return fault ? 0 : symbol;
  }
  return 0;
}

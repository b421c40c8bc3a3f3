// Which entry of one object answers a lookup. The hash chain gives the entries of that name, and the first
// that is a definition and has a fitting version wins. See check_match and do_lookup_x in dl-lookup.c.
//
// A library can hold several versions of one name: one default (`f@@V2`) and any number of hidden ones
// (`f@V1`). A reference with a version takes that same version, hidden or not, in whichever object has it
// first; the file that its need names is not compared. It also takes a definition with no version, which is
// how a preload can stand in for libc. A reference with no version was linked before the library had any,
// so it takes the oldest. dlsym takes the default, and dlvsym only the exact version.

import type { ElfFile } from "../../elf/file";
import { EM_MIPS } from "../../elf/header";
import { SHN, STB, STO_MIPS_PLT, STT } from "../../elf/symbols";
import { sameVersion, VERSION_HIDDEN, VERSION_INDEX } from "../../elf/versions";
import type { GlibcRules } from "../../system/releases";
import { NEEDS_REAL_DEFINITION, type Request, WANTS_DEFAULT_VERSION } from "../binding/references";
import type { Rejection, RejectionLog } from "../dialect";

const DEFINING_TYPES = [STT.NOTYPE, STT.OBJECT, STT.FUNC, STT.COMMON, STT.TLS, STT.IFUNC].reduce<number>(
  (mask, type) => mask | (1 << type),
  0,
);
const FIRST_NAMED_VERSION = 2;

function entryFault(file: ElfFile, symbol: number, request: Request, rules: GlibcRules): Rejection | null {
  const { symbols } = file;
  const type = symbols.type(symbol);
  const section = symbols.section(symbol);
  const mayBeZero = type === STT.TLS || (section === SHN.ABS && rules.absoluteZeroDefines);
  if (!mayBeZero && symbols.value(symbol) === 0) return section === SHN.UNDEF ? "undefined" : "no-value";
  if (section === SHN.UNDEF) {
    // An undefined entry with a value is a program's PLT entry, which stands for the function's address.
    if (request.flags & NEEDS_REAL_DEFINITION) return type === STT.TLS ? "undefined" : "plt-entry";
    if (file.header.machine === EM_MIPS && !(symbols.other(symbol) & STO_MIPS_PLT)) return "undefined";
  }
  return DEFINING_TYPES & (1 << type) ? null : "wrong-type";
}

function chooseVersion(file: ElfFile, request: Request, rules: GlibcRules, log?: RejectionLog): number {
  const wanted = request.version;
  // With no version wanted, a definition whose index is below this is taken at once: one with no version, and
  // for a relocation the oldest too. Any other serves only if it is the one default.
  const firstDoubtful = request.flags & WANTS_DEFAULT_VERSION ? FIRST_NAMED_VERSION : FIRST_NAMED_VERSION + 1;
  let fallback = 0;
  let fallbacks = 0;
  for (let symbol = file.nextNamed(request, 0); symbol !== 0; symbol = file.nextNamed(request, symbol)) {
    const fault = entryFault(file, symbol, request, rules);
    if (fault) {
      log?.(symbol, fault);
      continue;
    }
    if (!file.versions.present) return symbol;
    const word = file.versionWord(symbol);
    const isHidden = (word & VERSION_HIDDEN) !== 0;
    if (wanted) {
      const offered = file.versionOf(symbol);
      if (offered && sameVersion(offered, wanted)) return symbol;
      if (offered || wanted.exact || isHidden) log?.(symbol, "other-version");
      else if (!rules.prefersExactVersion) return symbol;
      else if (fallbacks === 0) [fallback, fallbacks] = [symbol, 1];
    } else if ((word & VERSION_INDEX) < firstDoubtful) return symbol;
    else if (isHidden) log?.(symbol, "hidden-version");
    else if (fallbacks++ === 0) fallback = symbol;
  }
  if (fallbacks > 1) log?.(fallback, "ambiguous-version");
  return fallbacks === 1 ? fallback : 0;
}

export function matchSymbol(file: ElfFile, request: Request, rules: GlibcRules, log?: RejectionLog): number {
  const symbol = chooseVersion(file, request, rules, log);
  if (symbol === 0) return 0;
  const binding = file.symbols.binding(symbol);
  const isVisible = !(rules.hiddenIsLocal && file.symbols.isHidden(symbol));
  if (isVisible && (binding === STB.GLOBAL || binding === STB.WEAK || binding === STB.UNIQUE)) return symbol;
  log?.(symbol, "local");
  return 0;
}

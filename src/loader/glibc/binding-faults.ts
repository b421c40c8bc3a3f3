// Bindings that glibc finds and then refuses.

import { PROPERTY_1_NEEDED } from "../../elf/notes";
import { STT, STV } from "../../elf/symbols";
import { CALL, COPY, NEEDS_REAL_DEFINITION, type Reference } from "../binding/references";
import type { Context } from "../dialect";
import type { Definition, Failure, LoadedObject } from "../model";

const NEEDS_INDIRECT_EXTERN_ACCESS = 1;

function missingVersionTable(from: LoadedObject, reference: Reference, provider: LoadedObject): Failure | null {
  const { version } = reference;
  if (!version?.library || !provider.names.has(version.library)) return null;
  return {
    kind: "missing-version",
    message: "Inconsistency detected by ld.so: dl-lookup.c: check_match: Assertion failed!",
    cause: `${provider.path} has no versions at all, and ${version.name} is needed of it`,
    requester: from,
    library: version.library,
    provider,
    version: version.name,
  };
}

/** A library is relocated before the program, so the program's resolver cannot run yet. */
function earlyIfunc(from: LoadedObject, reference: Reference, program: LoadedObject): Failure | null {
  if (reference.flags & CALL && !from.file.dynamic.bindsNow) return null;
  const name = from.file.symbols.name(reference.symbol);
  return {
    kind: "bad-library",
    message: `${program.path}: IFUNC symbol '${name}' referenced in '${from.path}' is defined in the executable and creates an unsatisfiable circular dependency.`,
    cause: `${from.path} binds to the program's IFUNC ${name} before the program is relocated`,
    requester: from,
    reference,
  };
}

function directAccess(program: LoadedObject, reference: Reference, provider: LoadedObject): Failure | null {
  const { symbols } = program.file;
  const takesAddress = reference.flags & NEEDS_REAL_DEFINITION && symbols.value(reference.symbol) !== 0;
  if (!(reference.flags & COPY) && !takesAddress) return null;
  if (!((provider.file.properties.get(PROPERTY_1_NEEDED) ?? 0) & NEEDS_INDIRECT_EXTERN_ACCESS)) return null;
  const name = symbols.name(reference.symbol);
  return {
    kind: "bad-library",
    message: `${provider.path}: ${name}: error due to GNU_PROPERTY_1_NEEDED_INDIRECT_EXTERN_ACCESS`,
    cause: `${provider.path} forbids a copy of its protected ${name}; build the program with -mno-direct-extern-access`,
    requester: program,
    reference,
  };
}

export function bindingFault(
  from: LoadedObject,
  reference: Reference,
  to: Definition,
  { rtld }: Context,
): Failure | null {
  const { object, symbol } = to;
  const { symbols, versions } = object.file;
  const { rules, architecture } = rtld;
  if (reference.version && !versions.present && !rules.toleratesMissingVersionTable) {
    const fault = missingVersionTable(from, reference, object);
    if (fault) return fault;
  }
  if (from.role === "program") {
    const isGuarded = rules.checksIndirectExternAccess && symbols.visibility(symbol) === STV.PROTECTED;
    return isGuarded ? directAccess(from, reference, object) : null;
  }
  const isEarly =
    object.role === "program" && from.atStartup && architecture.isX86 && symbols.type(symbol) === STT.IFUNC;
  return isEarly && symbols.isDefined(symbol) ? earlyIfunc(from, reference, object) : null;
}

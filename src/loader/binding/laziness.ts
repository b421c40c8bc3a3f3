// A real start is lazy, though the model binds it at once so as to show every error. Some answers depend on
// what the real one does. See _dl_relocate_object in glibc's dl-reloc.c.

import type { Dialect } from "../dialect";
import type { Failure, LoadedObject } from "../model";

/** Whether the real loader leaves this object's calls unbound until they are made. */
export function bindsLazily({ atStartup, file, isLazy }: LoadedObject, dialect: Dialect): boolean {
  return dialect.bindsAtCallTime && (atStartup ? !file.dynamic.bindsNow && !dialect.alwaysBindsNow : isLazy);
}

/** Whether the failure is a call that lets its object load, and ends the process only if it is made. */
export function isLazyCall({ kind, requester, reference }: Failure, dialect: Dialect): boolean {
  return kind === "undefined-symbol" && bindsLazily(requester, dialect) && dialect.mayDefer(requester, reference);
}

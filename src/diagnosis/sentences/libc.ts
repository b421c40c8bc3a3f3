// Kept apart from the other causes, since a lookup that succeeds may need it for a note.

import type { Libc } from "../../system/loader-profile";

export function describeOtherLibc(path: string, builtFor: Libc, runsOn: Libc): [finding: string, advice: string] {
  return [
    `${path} was built for ${builtFor}, and this process uses ${runsOn}.`,
    `Rebuild it for ${runsOn}, or run it on a system with ${builtFor}.`,
  ];
}

// Static TLS in words: how much a library needs, how much is left, and who took the rest.

import { counted, listed } from "../base/phrases";
import type { StaticTlsFailure } from "../loader/failure";
import type { LoadedObject } from "../loader/model";
import type { Run } from "../loader/outcome";
import type { Placed } from "../loader/tls/static-tls";

/** By default all libraries opened at run time share about 1,700 bytes, so one that takes this much is at risk. */
const RISKY_BYTES = 1024;

const bytesOf = (placed: readonly Placed[]): number => placed.reduce((sum, { bytes }) => sum + bytes, 0);
const largestFirst = (placed: readonly Placed[]): Placed[] => placed.toSorted((a, b) => b.bytes - a.bytes);

export function describeShortage({ provider, requester, shortage, atStartup }: StaticTlsFailure): string {
  const placer = atStartup ? "a start under an auditor" : "dlopen";
  const { path } = provider;
  const reached = requester === provider ? "" : ` (${requester.shortName} reaches its variables that way)`;
  switch (shortage.kind) {
    case "room": {
      const { needed, left, takers } = shortage;
      const took = largestFirst(takers).map(({ object, bytes }) => `${object.shortName} took ${bytes}`);
      const rest = took.length > 0 ? `: ${listed(took)}` : "";
      return `${path} needs ${counted(needed, "byte")} of initial-exec TLS${reached}, and ${placer} has only ${left} left${rest}`;
    }
    case "alignment":
      return `${path} has initial-exec TLS${reached} aligned to ${shortage.needed} bytes, and ${placer} can align it to at most ${shortage.most}`;
    case "already-dynamic":
      return `${requester.path} needs the thread-local data of ${path} in static TLS, but it is already in use elsewhere`;
    case "no-surplus":
      return `${path} needs ${counted(provider.file.tlsSize, "byte")} of initial-exec TLS${reached}, and musl keeps none for dlopen`;
  }
}

/** Whether opening OBJECT takes most of the static TLS that there is, so that a busier host would have too little. */
export function staticTlsRisk({ process, load }: Run): { largest: LoadedObject; cause: string } | null {
  if (load === process.startup) return null;
  // Only relocations tell which kind of TLS it is, and most loads have too little of any kind to need asking.
  const anyKind = load.added.reduce((sum, { file }) => sum + file.tlsSize, 0);
  if (anyKind <= RISKY_BYTES) return null;
  const { staticTls } = process;
  const placed = staticTls.placedBy(load).filter(({ isOptional }) => !isOptional);
  const [largest] = largestFirst(placed);
  const taken = bytesOf(placed);
  if (!largest || taken <= Math.max(RISKY_BYTES, staticTls.spare / 2) || staticTls.failuresOf(load).length > 0)
    return null;
  const cause = `opening it takes ${counted(taken, "byte")} of initial-exec TLS, mostly for ${largest.object.shortName}, of the ${staticTls.spare} that all calls of dlopen share`;
  return { largest: largest.object, cause };
}

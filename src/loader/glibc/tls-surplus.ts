// How much static TLS glibc keeps spare for dlopen. It was a constant, and is now a sum: a share for each
// namespace that may be made, and a budget for modules that could do without. The defaults add up to the
// old constant. See _dl_tls_static_surplus_init in dl-tls.c.

import type { TlsPolicy } from "../tls/layout";
import type { GlibcContext } from "./context";
import { tunable } from "./tunables";

export const MOST_NAMESPACES = 16;
const [BYTES_PER_NAMESPACE, EARLY_BYTES_PER_NAMESPACE] = [288, 336];
const DEFAULT_SHARES = 1152;
const DEFAULT_NAMESPACES = 4;
const DEFAULT_OPTIONAL_BYTES = 512;

/** The namespaces that dlmopen is expected to make. Those of auditors come on top. */
export function plannedNamespaces(context: GlibcContext): number {
  return tunable(context, "nns", 1, MOST_NAMESPACES) ?? DEFAULT_NAMESPACES;
}

export function tlsPolicy(context: GlibcContext, auditors: number): TlsPolicy {
  const { rules, architecture } = context.rtld;
  const isTunable = rules.hasStaticTlsTunables;
  const namespaces = isTunable ? plannedNamespaces(context) + auditors : DEFAULT_NAMESPACES;
  const given = isTunable ? tunable(context, "optional_static_tls", 0, Number.MAX_SAFE_INTEGER) : undefined;
  const optional = given ?? DEFAULT_OPTIONAL_BYTES;
  const share = rules.hasEarlyTlsShares ? EARLY_BYTES_PER_NAMESPACE : BYTES_PER_NAMESPACE;
  return {
    surplus: DEFAULT_SHARES + share * (namespaces - DEFAULT_NAMESPACES) + optional,
    optionalBudget: isTunable ? optional : null,
    isAudited: auditors > 0 || (context.system.variables.LD_AUDIT !== undefined && !rules.ignoresEmptyAuditList),
    // That of the thread descriptor, which lies beside the block.
    leastAlignment: architecture.isX86 ? 64 : rules.registersRseq ? 32 : 16,
    holdsRseqArea: rules.keepsRseqInStaticTls,
    defersDescriptors: architecture.isX86 && architecture.name !== "i386" && !rules.bindsTlsDescriptorsAtOnce,
  };
}

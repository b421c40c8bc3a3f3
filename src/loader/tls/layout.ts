// The arithmetic of static TLS. Each module's PT_TLS segment gets a block at a fixed distance from the
// thread pointer. On x86 and s390x the blocks grow down from it, so a block's far end must be aligned;
// elsewhere they grow up from a small control block, so its near end must be. All offsets here are
// distances, which grow either way. See "ELF Handling For Thread-Local Storage" by Ulrich Drepper
// (variants II and I), and _dl_determine_tlsoffset in glibc's dl-tls.c.

import type { Segment } from "../../elf/segments";
import type { TlsVariant } from "../../system/architectures";

const RSEQ_BYTES = 32;

/** What one loader does about static TLS. */
export interface TlsPolicy {
  /** The bytes kept spare at start-up. */
  readonly surplus: number;
  /** How much of them may go to modules that would work without. Null where there is no such limit. */
  readonly optionalBudget: number | null;
  /** Whether the area is sized for the program alone, as it is when there is an auditor to run first. */
  readonly isAudited: boolean;
  readonly leastAlignment: number;
  /** Whether the kernel's restartable-sequence area follows the blocks of start-up. */
  readonly holdsRseqArea: boolean;
  /** Whether RTLD_LAZY lets a TLS descriptor wait for its first use. */
  readonly defersDescriptors: boolean;
}

export interface Block {
  readonly start: number;
  readonly end: number;
}

/** The static TLS of a process as it starts. Only `used` changes afterwards. */
export interface Area {
  readonly used: number;
  readonly limit: number;
  /** No later block can be aligned more strictly than the area is. */
  readonly alignment: number;
}

export const alignUp = (value: number, alignment: number): number => Math.ceil(value / alignment) * alignment;
export const alignmentOf = (segment: Segment): number => Math.max(1, segment.alignment);

/** The nearest block from `used` on. Its address must agree with `p_vaddr` modulo `p_align`. */
export function blockAfter(used: number, segment: Segment, { growsDown }: TlsVariant): Block {
  const { memorySize: size } = segment;
  const alignment = alignmentOf(segment);
  const skew = segment.address % alignment;
  const start = growsDown
    ? alignUp(used + size + skew, alignment) - skew - size
    : alignUp(used - skew, alignment) + skew;
  return { start, end: start + size };
}

/** Lays out the modules of start-up in load order. The largest hole that alignment has left is reused. */
export function layOut(segments: readonly Segment[], variant: TlsVariant, policy: TlsPolicy): Area {
  let used = variant.controlBlock;
  let hole: Block = { start: 0, end: 0 };
  let alignment = policy.leastAlignment;
  for (const segment of segments) {
    alignment = Math.max(alignment, segment.alignment);
    const inHole = blockAfter(hole.start, segment, variant);
    if (inHole.end <= hole.end) {
      hole = { start: inHole.end, end: hole.end };
      continue;
    }
    const block = blockAfter(used, segment, variant);
    if (block.start - used > hole.end - hole.start) hole = { start: used, end: block.start };
    used = block.end;
  }
  if (policy.holdsRseqArea) used = alignUp(used, RSEQ_BYTES) + RSEQ_BYTES;
  const limit = alignUp(used + policy.surplus, variant.growsDown ? alignment : policy.leastAlignment);
  return { used, limit, alignment };
}

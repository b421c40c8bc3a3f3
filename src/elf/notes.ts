// A note is a small tagged record in a PT_NOTE segment. The GNU property note says what a file demands
// of the CPU and of other objects, such as its x86-64 ISA level. See "Program Property" in the Linux
// Extensions to the gABI, and _dl_process_pt_gnu_property in glibc.

import type { Region } from "./bytes";
import type { Header } from "./header";
import type { Segment, Segments } from "./segments";

export const PROPERTY_X86_ISA_NEEDED = 0xc0008002;
export const PROPERTY_1_NEEDED = 0xb0008000;
const NT_GNU_PROPERTY_TYPE_0 = 5;
const NT_GNU_ABI_TAG = 1;
const GNU_AND_NUL = 0x474e5500;
const MOST_NOTE_BYTES = 4096;

const NO_NOTES: readonly Region[] = [];

const alignUp = (value: number, alignment: number): number => Math.ceil(value / alignment) * alignment;

export interface NoteKind {
  /** Three letters and a NUL, as one number. */
  readonly owner: number;
  readonly type: number;
  /** How much of each segment is looked through. */
  readonly mostBytes: number;
}

const ABI_TAG: NoteKind = { owner: GNU_AND_NUL, type: NT_GNU_ABI_TAG, mostBytes: MOST_NOTE_BYTES };
const PROPERTIES: NoteKind = { owner: GNU_AND_NUL, type: NT_GNU_PROPERTY_TYPE_0, mostBytes: MOST_NOTE_BYTES };

/** The body of each note of one kind in a segment. */
export function notesIn(segments: Segments, segment: Segment, alignment: number, kind: NoteKind): readonly Region[] {
  const extent = segments.contents(segment, "note");
  if (extent.room <= 0) return NO_NOTES;
  const region = extent.read(0, Math.min(extent.room, kind.mostBytes));
  const { view, base, length, littleEndian } = region;
  let bodies: Region[] | undefined;
  for (let at = 0; at + 16 <= length; ) {
    const ownerSize = view.getUint32(base + at, littleEndian);
    const body = at + alignUp(12 + ownerSize, alignment);
    const end = body + view.getUint32(base + at + 4, littleEndian);
    const isOfKind =
      view.getUint32(base + at + 8, littleEndian) === kind.type &&
      ownerSize === 4 &&
      view.getUint32(base + at + 12) === kind.owner;
    if (isOfKind) {
      bodies ??= [];
      bodies.push(region.part(body, Math.min(end, length) - body));
    }
    at = alignUp(end, alignment);
  }
  return bodies ?? NO_NOTES;
}

/** The operating system (0 is Linux) and its oldest release, such as `3.2.0`, that the file is marked for. */
export function readAbiTag(segments: Segments): { system: number; release: string } | null {
  let tag: Region | undefined;
  for (const segment of segments.notes) {
    if (segment.alignment === 4 || segment.alignment === 8)
      tag ??= notesIn(segments, segment, segment.alignment, ABI_TAG).find(({ length }) => length === 16);
  }
  return tag
    ? { system: tag.u32(0), release: [tag.u32(4), tag.u32(8), tag.u32(12)].map((part) => part & 0xff).join(".") }
    : null;
}

/** The owner of each note segment's first note. The BSDs and Android mark their files with one of their own. */
export function readNoteOwners(segments: Segments): string[] {
  return segments.notes.flatMap((segment) => {
    const extent = segments.contents(segment, "note");
    if (extent.room < 20) return [];
    const region = extent.read(0, 20);
    return region.bytes.toString("latin1", 12, 12 + region.u32(0) - 1);
  });
}

/** The 32-bit GNU properties, by type. Like the loader, this passes over a malformed note. */
export function readGnuProperties(segments: Segments, header: Header): Map<number, number> {
  const properties = new Map<number, number>();
  const word = header.is64 ? 8 : 4;
  for (const segment of segments.notes) {
    if (segment.alignment !== word) continue;
    for (const body of notesIn(segments, segment, word, PROPERTIES)) {
      for (let at = 0, size = 0; at + 12 <= body.length; at += 8 + alignUp(size, word)) {
        size = body.u32(at + 4);
        if (size === 4) properties.set(body.u32(at), body.u32(at + 8));
      }
    }
  }
  return properties;
}

// A note is a small tagged record in a PT_NOTE segment. The GNU property note says what a file demands
// of the CPU and of other objects, such as its x86-64 ISA level. See "Program Property" in the Linux
// Extensions to the gABI, and _dl_process_pt_gnu_property in glibc.

import type { Region } from "./bytes";
import type { Header } from "./header";
import type { Segments } from "./segments";

export const PROPERTY_X86_ISA_NEEDED = 0xc0008002;
export const PROPERTY_1_NEEDED = 0xb0008000;
const NT_GNU_PROPERTY_TYPE_0 = 5;
const NT_GNU_ABI_TAG = 1;
const GNU_AND_NUL = 0x474e5500;
const MOST_NOTE_BYTES = 4096;

const alignUp = (value: number, alignment: number): number => Math.ceil(value / alignment) * alignment;

/** Visits the body of each note of one type and owner. An owner's name is three letters and a NUL, as one number. */
export function forEachNote(
  region: Region,
  alignment: number,
  owner: number,
  type: number,
  visit: (start: number, end: number) => void,
): void {
  const { view, base, length, littleEndian } = region;
  for (let at = 0; at + 16 <= length; ) {
    const ownerSize = view.getUint32(base + at, littleEndian);
    const body = at + alignUp(12 + ownerSize, alignment);
    const end = body + view.getUint32(base + at + 4, littleEndian);
    if (
      view.getUint32(base + at + 8, littleEndian) === type &&
      ownerSize === 4 &&
      view.getUint32(base + at + 12) === owner
    )
      visit(body, Math.min(end, length));
    at = alignUp(end, alignment);
  }
}

function readProperties(region: Region, from: number, to: number, word: number, into: Map<number, number>): void {
  for (let at = from; at + 12 <= to; at += 8 + alignUp(region.u32(at + 4), word)) {
    if (region.u32(at + 4) === 4) into.set(region.u32(at), region.u32(at + 8));
  }
}

/** The operating system (0 is Linux) and its oldest release, such as `3.2.0`, that the file is marked for. */
export function readAbiTag(segments: Segments): { system: number; release: string } | null {
  const tags: { system: number; release: string }[] = [];
  for (const segment of segments.notes) {
    const extent = segments.contents(segment, "note");
    if (extent.room <= 0 || (segment.alignment !== 4 && segment.alignment !== 8)) continue;
    const region = extent.read(0, Math.min(extent.room, MOST_NOTE_BYTES));
    forEachNote(region, segment.alignment, GNU_AND_NUL, NT_GNU_ABI_TAG, (start, end) => {
      if (end - start !== 16) return;
      tags.push({
        system: region.u32(start),
        release: [4, 8, 12].map((at) => region.u32(start + at) & 0xff).join("."),
      });
    });
  }
  return tags[0] ?? null;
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
    const extent = segments.contents(segment, "note");
    if (extent.room <= 0) continue;
    const region = extent.read(0, Math.min(extent.room, MOST_NOTE_BYTES));
    forEachNote(region, word, GNU_AND_NUL, NT_GNU_PROPERTY_TYPE_0, (start, end) =>
      readProperties(region, start, end, word, properties),
    );
  }
  return properties;
}

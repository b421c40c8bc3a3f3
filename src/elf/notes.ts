import type { Region } from "./bytes";
import type { Header } from "./header";
import { PT_NOTE, type Segments } from "./segments";

export const PROPERTY_X86_ISA_NEEDED = 0xc0008002;
export const PROPERTY_1_NEEDED = 0xb0008000;
const NT_GNU_PROPERTY_TYPE_0 = 5;
const MOST_NOTE_BYTES = 4096;

const alignUp = (value: number, alignment: number): number => Math.ceil(value / alignment) * alignment;

function readProperties(region: Region, from: number, to: number, word: number, into: Map<number, number>): void {
  for (let at = from; at + 12 <= to; at += 8 + alignUp(region.u32(at + 4), word)) {
    if (region.u32(at + 4) === 4) into.set(region.u32(at), region.u32(at + 8));
  }
}

/** The 32-bit GNU properties, by type. Like the loader, this passes over a malformed note. */
export function readGnuProperties(segments: Segments, header: Header): Map<number, number> {
  const properties = new Map<number, number>();
  const word = header.is64 ? 8 : 4;
  for (const segment of segments.all) {
    if (segment.type !== PT_NOTE || segment.alignment !== word) continue;
    const extent = segments.contents(segment, "note");
    if (extent.room <= 0) continue;
    const size = Math.min(extent.room, MOST_NOTE_BYTES);
    const region = extent.read(0, size);
    for (let at = 0; at + 16 <= size; ) {
      const body = at + alignUp(12 + region.u32(at), word);
      const end = body + region.u32(at + 4);
      if (region.u32(at + 8) === NT_GNU_PROPERTY_TYPE_0 && region.bytes.toString("latin1", at + 12, body) === "GNU\0") {
        readProperties(region, body, Math.min(end, size), word, properties);
      }
      at = alignUp(end, word);
    }
  }
  return properties;
}

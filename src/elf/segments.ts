// The program headers describe a file as the loader sees it: a few segments to map (PT_LOAD), and
// pointers to the dynamic section, the interpreter's path, the notes and the thread-local data. Every
// table that the dynamic section names is given as an address in memory, so finding it in the file
// means going back through the PT_LOAD that maps it. See "Program Header" in the System V gABI, and
// _dl_map_object_from_fd in glibc.

import { hex } from "../base/names";
import { type ByteSource, type Encoding, Extent, readWord } from "./bytes";
import type { Header } from "./header";

export const PT_LOAD = 1;
export const PT_DYNAMIC = 2;
export const PT_INTERP = 3;
export const PT_NOTE = 4;
export const PT_TLS = 7;
export const PT_GNU_STACK = 0x6474e551;
export const PT_GNU_RELRO = 0x6474e552;
export const PF_X = 1;
export const PF_W = 2;
export const PF_R = 4;

export interface Segment {
  readonly type: number;
  readonly flags: number;
  readonly offset: number;
  readonly address: number;
  readonly fileSize: number;
  readonly memorySize: number;
  readonly alignment: number;
}

export function segmentEntrySize({ is64 }: Encoding): number {
  return is64 ? 56 : 32;
}

/** The smallest that any kernel has. */
const PAGE_SIZE = 4096;

function mappedStart({ address, offset }: Segment): number {
  return address - Math.min(address % PAGE_SIZE, offset);
}

/** Where there is more memory than file, the rest of the last page is cleared. */
function mappedEnd({ address, fileSize, memorySize }: Segment): number {
  const end = address + fileSize;
  return memorySize > fileSize || end % PAGE_SIZE === 0 ? end : end + PAGE_SIZE - (end % PAGE_SIZE);
}

export class Segments {
  readonly all: Segment[] = [];
  readonly loads: Segment[] = [];
  readonly notes: Segment[] = [];
  /** The first segment that runs past the end of the file. */
  private readonly cut: Segment | undefined;
  private readonly table: Extent;

  constructor(
    private readonly source: ByteSource,
    private readonly header: Header,
  ) {
    const size = segmentEntrySize(header);
    this.table = new Extent(source, header, "program header table", header.segmentsOffset);
    if (header.segmentCount > 0 && header.segmentEntrySize !== size) {
      throw this.table.damaged(`entries are ${header.segmentEntrySize} bytes, not ${size}`);
    }
    const { view, is64, littleEndian } = this.table.read(0, header.segmentCount * size);
    const word = is64 ? 8 : 4;
    for (let at = 0, end = header.segmentCount * size; at < end; at += size) {
      const segment = {
        type: view.getUint32(at, littleEndian),
        flags: view.getUint32(at + (is64 ? 4 : 24), littleEndian),
        offset: readWord(view, at + word, is64, littleEndian),
        address: readWord(view, at + 2 * word, is64, littleEndian),
        fileSize: readWord(view, at + 4 * word, is64, littleEndian),
        memorySize: readWord(view, at + 5 * word, is64, littleEndian),
        alignment: readWord(view, at + size - word, is64, littleEndian),
      };
      this.all.push(segment);
      if (segment.type === PT_NOTE) this.notes.push(segment);
      if (segment.type !== PT_LOAD) continue;
      this.loads.push(segment);
      if (segment.fileSize > 0 && segment.offset + segment.fileSize > source.size) this.cut ??= segment;
    }
  }

  /** As in the loader, the last one counts when a type repeats. */
  find(type: number): Segment | undefined {
    const { all } = this;
    for (let at = all.length - 1; at >= 0; at--) if ((all[at] as Segment).type === type) return all[at];
    return undefined;
  }

  contents(segment: Segment, structure: string): Extent {
    const room = Math.min(segment.fileSize, this.source.size - segment.offset);
    return new Extent(this.source, this.header, structure, segment.offset, room);
  }

  /**
   * The file bytes that are mapped from `address` on, with no gap. Memory is mapped in whole pages, so that is
   * a little more than the segments state. patchelf counts on it: it makes room in a program by a new first
   * segment, and lets tables lie past that one's end and run on into the next.
   */
  at(address: number, structure: string): Extent {
    const { loads } = this;
    const load = this.holding(address);
    if (!load) throw this.table.damaged(`no segment holds the ${structure} at address ${hex(address)}`);
    const shift = load.address - load.offset;
    let end = mappedEnd(load);
    for (let at = 0; at < loads.length; at++) {
      const next = loads[at] as Segment;
      if (next.address - next.offset === shift && mappedStart(next) <= end) end = Math.max(end, mappedEnd(next));
    }
    const offset = address - shift;
    return new Extent(this.source, this.header, structure, offset, Math.min(end - shift, this.source.size) - offset);
  }

  /** The loader maps a cut-off file without looking, and the process then dies of SIGBUS. */
  requireWholeFile(): void {
    const { cut } = this;
    if (cut) {
      throw this.contents(cut, "segment").damaged(
        `the file is truncated (${this.source.size} bytes, of at least ${cut.offset + cut.fileSize})`,
      );
    }
  }

  private holding(address: number): Segment | undefined {
    const { loads } = this;
    for (let at = loads.length - 1; at >= 0; at--) {
      const load = loads[at] as Segment;
      if (address >= load.address && address < load.address + load.fileSize) return load;
    }
    return loads.findLast((load) => load.fileSize > 0 && address >= mappedStart(load) && address < mappedEnd(load));
  }
}

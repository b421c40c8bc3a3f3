import { hex } from "../base/names";
import { type ByteSource, type Encoding, Extent } from "./bytes";
import type { Header } from "./header";

export const PT_LOAD = 1;
export const PT_DYNAMIC = 2;
export const PT_INTERP = 3;
export const PT_NOTE = 4;
export const PT_TLS = 7;
export const PT_GNU_STACK = 0x6474e551;
export const PT_GNU_RELRO = 0x6474e552;
export const PF_X = 1;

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

/** The program headers: all that the loader knows of a file's layout. */
export class Segments {
  readonly all: Segment[] = [];
  readonly loads: Segment[];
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
    const region = this.table.read(0, header.segmentCount * size);
    const word = header.is64 ? 8 : 4;
    for (let at = 0; at < region.bytes.length; at += size) {
      this.all.push({
        type: region.u32(at),
        flags: region.u32(at + (header.is64 ? 4 : 24)),
        offset: region.word(at + word),
        address: region.word(at + 2 * word),
        fileSize: region.word(at + 4 * word),
        memorySize: region.word(at + 5 * word),
        alignment: region.word(at + size - word),
      });
    }
    this.loads = this.all.filter((segment) => segment.type === PT_LOAD);
  }

  /** As in the loader, the last one counts when a type repeats. */
  find(type: number): Segment | undefined {
    return this.all.findLast((segment) => segment.type === type);
  }

  contents(segment: Segment, structure: string): Extent {
    const room = Math.min(segment.fileSize, this.source.size - segment.offset);
    return new Extent(this.source, this.header, structure, segment.offset, room);
  }

  /** The file bytes that are mapped from `address` to the end of its segment. */
  at(address: number, structure: string): Extent {
    const load = this.loads.findLast((each) => address >= each.address && address < each.address + each.fileSize);
    if (!load) throw this.table.damaged(`no segment holds the ${structure} at address ${hex(address)}`);
    const skipped = address - load.address;
    const offset = load.offset + skipped;
    return new Extent(
      this.source,
      this.header,
      structure,
      offset,
      Math.min(load.fileSize - skipped, this.source.size - offset),
    );
  }

  /** The loader maps a cut-off file without looking, and the process then dies of SIGBUS. */
  requireWholeFile(): void {
    const cut = this.loads.find((load) => load.fileSize > 0 && load.offset + load.fileSize > this.source.size);
    if (cut) {
      throw this.contents(cut, "segment").damaged(
        `the file is truncated (${this.source.size} bytes, of at least ${cut.offset + cut.fileSize})`,
      );
    }
  }
}

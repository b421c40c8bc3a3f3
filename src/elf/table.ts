// A table of entries of one size, such as the symbol table. The loader maps a file, so the kernel reads
// only the pages that a lookup touches. This does the same by hand: a few entries cost a few small reads,
// however long the table is, and a table that is used heavily is read whole. The dynamic section gives
// each table's address and entry size: see DT_SYMTAB and DT_SYMENT in the System V ABI.

import type { Extent, Region } from "./bytes";

const SMALL_TABLE_BYTES = 32_768;
const WINDOW_ENTRIES = 32;
const MOST_WINDOWS = 8;
const NOTHING = new DataView(new ArrayBuffer(0));

export class Table {
  /** Holds the entries from `first` up to `end`. */
  protected view: DataView = NOTHING;
  private region: Region | undefined = undefined;
  /** Where entry 0 would start in `view`. */
  private origin = 0;
  private first = 0;
  private end = 0;
  private windowsRead = 0;

  constructor(
    readonly extent: Extent,
    readonly count: number,
    private readonly entrySize: number,
  ) {
    extent.require(0, count * entrySize);
  }

  /** For a caller that is about to use much of the table. */
  protected whole(): Region {
    return this.region && this.end - this.first === this.count ? this.region : this.read(0, this.count);
  }

  /** Where an entry starts in `view`, which this may replace. */
  protected locate(index: number): number {
    if (index >= this.end || index < this.first) this.readAround(index);
    return this.origin + index * this.entrySize;
  }

  private readAround(index: number): void {
    if (index >= this.count) throw this.extent.damaged(`it has no entry ${index}, only ${this.count} entries`);
    const first = index - (index % WINDOW_ENTRIES);
    if (this.count * this.entrySize <= SMALL_TABLE_BYTES || this.windowsRead++ >= MOST_WINDOWS) this.whole();
    else this.read(first, Math.min(first + WINDOW_ENTRIES, this.count));
  }

  private read(first: number, end: number): Region {
    this.region = this.extent.read(first * this.entrySize, (end - first) * this.entrySize);
    this.view = this.region.view;
    this.origin = this.region.base - first * this.entrySize;
    this.first = first;
    this.end = end;
    return this.region;
  }
}

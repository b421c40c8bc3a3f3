import { LIMITS } from "../base/limits";
import { decodeName } from "../base/names";
import type { Extent } from "./bytes";
import { isNameAt, type SymbolName } from "./symbol-name";

const WINDOW_BYTES = 1024;
const MOST_WINDOWS = 12;

/** Buffer's own indexOf spends longer on its arguments than on a short name. */
const findNul = (bytes: Buffer, from: number): number => Uint8Array.prototype.indexOf.call(bytes, 0, from);

interface Window {
  readonly start: number;
  readonly bytes: Buffer;
}

/** NUL-terminated names. A few can be read without loading the table, which may be megabytes long. */
export class StringTable {
  private whole: Buffer | undefined;
  private window: Window | undefined;
  private windowsRead = 0;
  private decodedBytes = 0;

  constructor(
    readonly extent: Extent,
    readonly size: number,
  ) {
    extent.require(0, size);
  }

  get bytes(): Buffer {
    this.whole ??= this.extent.read(0, this.size).bytes;
    return this.whole;
  }

  /** Where the name that starts at `offset` ends. */
  end(offset: number): number {
    const end = offset < this.size ? findNul(this.bytes, offset) : -1;
    if (end < 0) throw this.extent.damaged(`no whole name starts at index ${offset}`);
    this.extent.limit(end - offset, LIMITS.nameBytes, "bytes in one name");
    return end;
  }

  at(offset: number): string {
    return this.peek(offset) ?? decodeName(this.bytes, offset, this.end(offset));
  }

  holdsAt(offset: number, name: SymbolName): boolean {
    const window = this.windowAround(offset);
    return window ? isNameAt(name, window.bytes, offset - window.start) : isNameAt(name, this.bytes, offset);
  }

  /** For the names that are kept with the file: libraries, run paths and versions. */
  keep(offset: number): string {
    const name = this.at(offset);
    this.decodedBytes += name.length;
    this.requireLittleOverlap(this.decodedBytes);
    return name;
  }

  requireLittleOverlap(totalNameBytes: number): void {
    this.extent.limit(totalNameBytes, LIMITS.nameOverlap * (this.size + 65_536), "bytes of overlapping names");
  }

  private peek(offset: number): string | undefined {
    const window = this.windowAround(offset);
    return window && decodeName(window.bytes, offset - window.start, findNul(window.bytes, offset - window.start));
  }

  /** A small piece that holds the whole name; or nothing, when reading the table has become the better way. */
  private windowAround(offset: number): Window | undefined {
    if (this.whole || offset >= this.size) return undefined;
    if (!this.windowHolds(offset) && this.windowsRead++ < MOST_WINDOWS) {
      const start = Math.max(0, offset - WINDOW_BYTES / 4);
      this.window = { start, bytes: this.extent.read(start, Math.min(WINDOW_BYTES, this.size - start)).bytes };
    }
    return this.windowHolds(offset) ? this.window : undefined;
  }

  private windowHolds(offset: number): boolean {
    const { window } = this;
    return window !== undefined && offset >= window.start && findNul(window.bytes, offset - window.start) >= 0;
  }
}

// A string table is a run of names, each ended by a NUL byte, and other tables refer to a name by its
// offset. One name may be the tail of another. The loader compares names as bytes and gives them no
// encoding. See "String Table" in the System V gABI.

import { LIMITS } from "../base/limits";
import { decodeName } from "../base/names";
import type { Extent } from "./bytes";
import { isNameAt, type SymbolName } from "./symbol-name";

const WINDOW_BYTES = 1024;
const FEW_WINDOWS = 8;
const MOST_WINDOWS_KEPT = 16;
/** Copying this many bytes costs about as much as one more read. */
const BYTES_WORTH_A_READ = 32_768;
const { indexOf } = Uint8Array.prototype;

/** Buffer's own indexOf spends longer on its arguments than on a short name. */
export const findNul = (bytes: Buffer, from: number): number => indexOf.call(bytes, 0, from);

/** A few names, decoded together because each call into Node costs more than a kilobyte of text. */
interface Window {
  readonly start: number;
  /** Just past its last NUL, so that every name that starts before this is whole. */
  readonly end: number;
  readonly bytes: Buffer;
  /** Where the table would start in `bytes`. */
  readonly origin: number;
  /** Null unless it is all ASCII, so that each character is one byte. */
  readonly text: string | null;
}

/** Names are mostly asked for in order, but the first may not be the lowest. */
const windowStart = (offset: number): number => Math.max(0, offset - WINDOW_BYTES / 4);

/** A few names can be read without loading the table, which may be megabytes long. */
export class StringTable {
  private whole: Buffer | undefined = undefined;
  /** Version needs go back and forth between the names of libraries and those of versions. */
  private readonly windows: Window[] = [];
  private latest: Window | undefined = undefined;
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
    let window = this.latest;
    if (!window || offset < window.start || offset >= window.end) window = this.windowAround(offset);
    if (!window) return decodeName(this.bytes, offset, this.end(offset));
    const { text } = window;
    const from = offset - window.start;
    if (text !== null) return text.slice(from, text.indexOf("\0", from));
    return decodeName(window.bytes, window.origin + offset, findNul(window.bytes, window.origin + offset));
  }

  holdsAt(offset: number, name: SymbolName): boolean {
    if (this.whole) return isNameAt(name, this.whole, offset);
    const window = this.windowAround(offset);
    return window ? isNameAt(name, window.bytes, window.origin + offset) : isNameAt(name, this.bytes, offset);
  }

  /** One read of the names from `offset` on, and of the bytes that follow the table. */
  readOnFrom(offset: number, following: number): void {
    const start = windowStart(offset);
    this.extent.piece(start, this.size - start, following);
  }

  /** For the names that are kept with the file: libraries, run paths and versions. */
  keep(offset: number): string {
    const name = this.at(offset);
    this.decodedBytes += name.length;
    if (this.decodedBytes > this.size) this.requireLittleOverlap(this.decodedBytes);
    return name;
  }

  /** Replaces the offset of each name with its GNU hash. It is `gnuHash` and the checks of `end` in one pass. */
  hashAll(hashes: Int32Array): void {
    const { bytes, size } = this;
    const mostBytes = this.mostNameBytes;
    const longest = LIMITS.nameBytes;
    for (let index = 0, total = 0; index < hashes.length; index++) {
      const start = (hashes[index] as number) >>> 0;
      let hash = 5381;
      let end = start;
      for (; end < size; end++) {
        const byte = bytes[end] as number;
        if (byte === 0) break;
        hash = (Math.imul(hash, 33) + byte) | 0;
      }
      hashes[index] = hash;
      total += end - start;
      if (end >= size || end - start > longest) this.end(start);
      if (total > mostBytes) this.requireLittleOverlap(total);
    }
  }

  requireLittleOverlap(totalNameBytes: number): void {
    this.extent.limit(totalNameBytes, this.mostNameBytes, "bytes of overlapping names");
  }

  private get mostNameBytes(): number {
    return LIMITS.nameOverlap * (this.size + 65_536);
  }

  /** A small piece that holds the whole name; or nothing, when reading the table has become the better way. */
  private windowAround(offset: number): Window | undefined {
    if (this.whole) return undefined;
    const { windows } = this;
    for (let at = windows.length - 1; at >= 0; at--) {
      const window = windows[at] as Window;
      if (offset >= window.start && offset < window.end) return window;
    }
    if (offset >= this.size || this.windowsRead++ >= FEW_WINDOWS + this.size / BYTES_WORTH_A_READ) return undefined;
    const window = this.windowFrom(offset);
    this.latest = window;
    if (windows.push(window) > MOST_WINDOWS_KEPT) windows.shift();
    return offset < window.end ? window : undefined;
  }

  private windowFrom(offset: number): Window {
    const { extent, size } = this;
    const start = windowStart(offset);
    const length = Math.min(WINDOW_BYTES, size - start);
    const piece = extent.piece(start, length);
    const { bytes } = piece;
    const origin = extent.offset - piece.start;
    let end = start + length;
    while (end > start && bytes[origin + end - 1] !== 0) end--;
    const text = bytes.toString(undefined, origin + start, origin + end);
    return { start, end, bytes, origin, text: text.length === end - start && !text.includes("\ufffd") ? text : null };
  }
}

import { LIMITS } from "../base/limits";
import { decodeName } from "../base/names";
import type { Extent } from "./bytes";

/** NUL-terminated names. A few can be read without loading the table, which may be megabytes long. */
export class StringTable {
  private whole: Buffer | undefined;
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
    const end = offset < this.size ? this.bytes.indexOf(0, offset) : -1;
    if (end < 0) throw this.extent.damaged(`no whole name starts at index ${offset}`);
    this.extent.limit(end - offset, LIMITS.nameBytes, "bytes in one name");
    return end;
  }

  at(offset: number): string {
    return decodeName(this.bytes, offset, this.end(offset));
  }

  /** For the names that are kept with the file: libraries, run paths and versions. */
  keep(offset: number): string {
    const name = this.peek(offset) ?? this.at(offset);
    this.decodedBytes += name.length;
    this.requireLittleOverlap(this.decodedBytes);
    return name;
  }

  requireLittleOverlap(totalNameBytes: number): void {
    this.extent.limit(totalNameBytes, LIMITS.nameOverlap * (this.size + 65_536), "bytes of overlapping names");
  }

  private peek(offset: number): string | undefined {
    if (this.whole || offset >= this.size) return undefined;
    const { bytes } = this.extent.read(offset, Math.min(128, this.size - offset));
    const end = bytes.indexOf(0);
    return end < 0 ? undefined : decodeName(bytes, 0, end);
  }
}

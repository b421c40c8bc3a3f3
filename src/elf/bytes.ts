import { InspectError } from "../base/errors";
import { LIMITS } from "../base/limits";
import { hex } from "../base/names";

/** Positioned reads from one file. Callers keep inside `size`. */
export interface ByteSource {
  /** The path to name in errors. */
  readonly name: string;
  readonly size: number;
  /** The result starts at a multiple of 4 in its ArrayBuffer, and belongs to the caller. */
  read(offset: number, length: number): Buffer;
}

export interface Encoding {
  readonly is64: boolean;
  readonly littleEndian: boolean;
}

/** A structure read from a file. It knows its byte order and word size, and where it came from. */
export class Region {
  private readonly view: DataView;
  readonly littleEndian: boolean;
  readonly is64: boolean;

  constructor(
    readonly bytes: Buffer,
    encoding: Encoding,
    readonly extent: Extent,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.littleEndian = encoding.littleEndian;
    this.is64 = encoding.is64;
  }

  u8(at: number): number {
    return this.view.getUint8(at);
  }

  u16(at: number): number {
    return this.view.getUint16(at, this.littleEndian);
  }

  u32(at: number): number {
    return this.view.getUint32(at, this.littleEndian);
  }

  /** Rounds above 2^53, which is past any file size, so bounds checks still hold. */
  u64(at: number): number {
    return this.littleEndian ? this.u32(at) + this.u32(at + 4) * 2 ** 32 : this.u32(at) * 2 ** 32 + this.u32(at + 4);
  }

  /** An address or size, in the file's word size. */
  word(at: number): number {
    return this.is64 ? this.u64(at) : this.u32(at);
  }

  exactWord(at: number): bigint {
    return this.is64 ? this.view.getBigUint64(at, this.littleEndian) : BigInt(this.u32(at));
  }

  /** The region as 32-bit words in this machine's byte order, for hot loops. */
  words32(): Uint32Array {
    const bytes = this.littleEndian === HOST_IS_LITTLE_ENDIAN ? this.bytes : Buffer.from(this.bytes).swap32();
    return new Uint32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
  }
}

const FIRST_READ = 768;
const HOST_IS_LITTLE_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;

/** The part of a file in which one structure may lie. Every read of untrusted sizes is checked here. */
export class Extent {
  private head: Region | undefined;

  constructor(
    private readonly source: ByteSource,
    private readonly encoding: Encoding,
    private readonly structure: string,
    readonly offset: number,
    /** How many bytes are there before the file or the segment ends. */
    readonly room: number = source.size - offset,
  ) {}

  require(at: number, length: number): void {
    if (at + length > this.room) {
      const end = this.offset + this.room >= this.source.size ? "the file" : "its segment or table";
      throw this.damaged(`needs ${length} bytes, which runs past the end of ${end}`, at);
    }
  }

  read(at: number, length: number): Region {
    this.require(at, length);
    this.limit(length, LIMITS.tableBytes, "bytes");
    return new Region(this.source.read(this.offset + at, length), this.encoding, this);
  }

  /** A region from the start that reaches past this piece. For a structure of unknown length, read as it is walked. */
  upTo(at: number, length: number): Region {
    if (!this.head || at + length > this.head.bytes.length) {
      this.require(at, length);
      this.head = this.read(0, Math.min(this.room, Math.max(FIRST_READ, 2 * (at + length))));
    }
    return this.head;
  }

  damaged(problem: string, at = 0): InspectError {
    return new InspectError("damaged", `damaged ${this.where(at)}: ${problem}`, this.source.name);
  }

  limit(amount: number, most: number, unit: string): void {
    if (amount > most) {
      throw new InspectError("limit", `${this.where(0)} is past the limit of ${most} ${unit}`, this.source.name);
    }
  }

  private where(at: number): string {
    return `${this.structure} at offset ${hex(this.offset + at)}`;
  }
}

// Bytes to numbers. An ELF file states its own word size and byte order in its first bytes, and every
// later structure follows them. It also states where each structure lies and how long it is, and none
// of that can be trusted: an Extent checks a read before it is made, and a Region decodes what was read.
// See "Data Representation" in the System V gABI.

import { InspectError } from "../base/errors";
import { LIMITS } from "../base/limits";
import { hex } from "../base/names";

/** Positioned reads from one file. Callers keep inside `size`. */
export interface ByteSource {
  /** The path to name in errors. */
  readonly name: string;
  readonly size: number;
  /** The result belongs to the caller. */
  read(offset: number, length: number): Buffer;
}

export interface Encoding {
  readonly is64: boolean;
  readonly littleEndian: boolean;
}

/** Rounds above 2^53, which is past any file size, so bounds checks still hold. */
export function readWord(view: DataView, at: number, is64: boolean, littleEndian: boolean): number {
  const first = view.getUint32(at, littleEndian);
  if (!is64) return first;
  const second = view.getUint32(at + 4, littleEndian);
  const high = littleEndian ? second : first;
  const low = littleEndian ? first : second;
  // Nearly always there is no high half, and then the result stays a small integer in V8.
  return high === 0 ? low : high * 2 ** 32 + low;
}

/** A source whose first bytes have been read already. It hands those out uncopied, so only parsers may use it. */
export class SourceWithStart implements ByteSource {
  readonly name: string;
  readonly size: number;

  constructor(
    private readonly source: ByteSource,
    private start: Buffer,
  ) {
    this.name = source.name;
    this.size = source.size;
  }

  /** One read up to `end`, in place of the many that are about to follow. */
  readAhead(end: number): void {
    if (end > this.start.length && end <= this.size) this.start = this.source.read(0, end);
  }

  read(offset: number, length: number): Buffer {
    const isInStart = offset + length <= this.start.length;
    return isInStart ? this.start.subarray(offset, offset + length) : this.source.read(offset, length);
  }
}

/** A structure read from a file. It knows its byte order and word size, and where it came from. */
export class Region {
  readonly view: DataView;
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

  u64(at: number): number {
    return readWord(this.view, at, true, this.littleEndian);
  }

  /** An address or size, in the file's word size. */
  word(at: number): number {
    return readWord(this.view, at, this.is64, this.littleEndian);
  }

  /** The region as 16-bit words in this machine's byte order, for hot loops. */
  words16(): Uint16Array {
    const isNative = this.littleEndian === HOST_IS_LITTLE_ENDIAN;
    const bytes = isNative && this.bytes.byteOffset % 2 === 0 ? this.bytes : Buffer.from(this.bytes);
    if (!isNative) bytes.swap16();
    return new Uint16Array(bytes.buffer, bytes.byteOffset, bytes.length / 2);
  }

  /** For words that use all 32 bits, such as hashes. Signed, V8 keeps them as small integers even in cold code. */
  signedWords32(): Int32Array {
    const bytes = this.inNative32();
    return new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length >>> 2);
  }

  /** The region as 32-bit words in this machine's byte order, for hot loops. */
  words32(): Uint32Array {
    const bytes = this.inNative32();
    return new Uint32Array(bytes.buffer, bytes.byteOffset, bytes.length >>> 2);
  }

  private inNative32(): Buffer {
    const isNative = this.littleEndian === HOST_IS_LITTLE_ENDIAN;
    const bytes = isNative && this.bytes.byteOffset % 4 === 0 ? this.bytes : Buffer.from(this.bytes);
    return isNative ? bytes : bytes.swap32();
  }
}

const FIRST_READ = 768;
const HOST_IS_LITTLE_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;

/** The part of a file in which one structure may lie. Every read of untrusted sizes is checked here. */
export class Extent {
  private head: Region | undefined = undefined;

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

  bytes(at: number, length: number): Buffer {
    if (at + length > this.room) this.require(at, length);
    if (length > LIMITS.tableBytes) this.limit(length, LIMITS.tableBytes, "bytes");
    return this.source.read(this.offset + at, length);
  }

  read(at: number, length: number): Region {
    return new Region(this.bytes(at, length), this.encoding, this);
  }

  /** What is left of it from `at` on. */
  part(at: number): Extent {
    return new Extent(this.source, this.encoding, this.structure, this.offset + at, this.room - at);
  }

  /** A region from the start that reaches past this piece. For a structure of unknown length, read as it is walked. */
  upTo(at: number, length: number): Region {
    if (!this.head || at + length > this.head.bytes.length) {
      this.require(at, length);
      this.head = this.read(0, Math.min(this.room, Math.max(FIRST_READ, 4 * (at + length))));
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

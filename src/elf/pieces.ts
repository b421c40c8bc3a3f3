// The loader maps a file and touches a few pages of it. Here each touch is a system call, and mapping a library
// would take a dozen: for its headers, notes, dynamic section, names and versions. Link editors put most of
// those side by side, so a read takes a little more than it needs, and the next looks there first.
// See "Program Loading" in the System V ABI.

/** Positioned reads from one file. Callers keep inside `size`. */
export interface ByteSource {
  /** The path to name in errors. */
  readonly name: string;
  readonly size: number;
  /** The result belongs to the caller. It may be `spare`, a buffer of that length which the caller is done with. */
  read(offset: number, length: number, spare?: Buffer): Buffer;
}

/** The bytes of a file from `start` up to `end`. Several structures may share them, so none may change them. */
export class Piece {
  readonly end: number;
  private madeView: DataView | null = null;

  constructor(
    readonly start: number,
    readonly bytes: Buffer,
  ) {
    this.end = start + bytes.length;
  }

  get view(): DataView {
    this.madeView ??= new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
    return this.madeView;
  }
}

/** Keeps two pieces of one file: its start, and the latest that was read ahead. */
export class Pieces {
  private latest: Piece;

  constructor(
    readonly source: ByteSource,
    private first = new Piece(0, Buffer.allocUnsafe(0)),
  ) {
    this.latest = first;
  }

  /** One read of the file's start, in place of the many that are about to follow. */
  readUpTo(end: number): void {
    if (end <= this.first.end || end > this.source.size) return;
    this.first = new Piece(0, this.source.read(0, end));
    this.latest = this.first;
  }

  /** A piece that holds these bytes. If it must be read, it gets `ahead` more where the file has them, and is kept. */
  holding(offset: number, length: number, ahead = 0, spare?: Buffer): Piece {
    const { first, latest } = this;
    const end = offset + length;
    if (end <= first.end) return first;
    if (offset >= latest.start && end <= latest.end) return latest;
    const { source } = this;
    if (ahead === 0) return new Piece(offset, source.read(offset, length, spare));
    // Tables are aligned in the file, and can be read in place only if they are in memory too.
    const start = offset - (offset % 8);
    this.latest = new Piece(start, source.read(start, Math.min(end + ahead, source.size) - start));
    return this.latest;
  }
}

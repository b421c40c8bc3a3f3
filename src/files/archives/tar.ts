// A tar file is a row of 512-byte headers, each followed by its member's bytes, and then blocks of
// zeros. Long names come in a member of their own just before (GNU's `L` and `K`, POSIX's `x`).
// Only the headers are read here, so a file's bytes stay where they are: a saved image of many
// gigabytes is never copied. The streaming readers on npm cannot tell where a member lies.

import { LIMITS } from "../../base/limits";
import { decodeName, hex } from "../../base/names";
import type { ByteSource } from "../../elf/pieces";
import { type Contents, type MemoryTree, sliceOf, wholeOf } from "../memory-tree";
import { sparseSource } from "./sparse";
import type { Member, Unpacking } from "./unpacking";

const BLOCK = 512;
const FIELDS = { name: [0, 100], mode: [100, 108], size: [124, 136], sum: [148, 156], target: [157, 257] } as const;
const TYPE_AT = 156;
const POSIX_MAGIC = { at: 257, text: "ustar\0" };
const PREFIX = [345, 500] as const;
/** An old GNU sparse header lists a few pieces, and then says whether a block with more follows. */
const GNU_SPARSE = { piecesAt: 386, moreAt: 482, size: [483, 495], moreInBlockAt: 504 } as const;
const KINDS: Readonly<Record<string, Member["kind"]>> = {
  1: "hard-link",
  2: "link",
  3: "special",
  4: "special",
  5: "folder",
  6: "special",
  D: "folder",
};

const padded = (size: number): number => Math.ceil(size / BLOCK) * BLOCK;
const isZero = (bytes: Buffer): boolean => bytes.equals(Buffer.alloc(bytes.length));

function textIn(bytes: Buffer, [start, end]: readonly [number, number]): string {
  const nul = bytes.indexOf(0, start);
  return decodeName(bytes, start, nul < 0 ? end : Math.min(nul, end));
}

/** Octal, or base 256 after a first byte of 0x80. NaN if it is neither. */
function numberIn(bytes: Buffer, [start, end]: readonly [number, number]): number {
  if (bytes[start] === 0x80) return bytes.subarray(start + 1, end).reduce((value, byte) => value * 256 + byte, 0);
  return Number(`0o0${textIn(bytes, [start, end]).trim()}`);
}

/** The sum counts its own field as spaces. */
function hasRightSum(header: Buffer): boolean {
  let sum = 0;
  for (let at = 0; at < BLOCK; at++) sum += at >= FIELDS.sum[0] && at < FIELDS.sum[1] ? 0x20 : (header[at] ?? 0);
  return sum === numberIn(header, FIELDS.sum);
}

function nameIn(header: Buffer): string {
  const isPosix = header.toString("latin1", POSIX_MAGIC.at, POSIX_MAGIC.at + 6) === POSIX_MAGIC.text;
  const prefix = isPosix ? textIn(header, PREFIX) : "";
  return (prefix && `${prefix}/`) + textIn(header, FIELDS.name);
}

class TarReader {
  private at = 0;
  /** What the members before have said about the next one, by POSIX's keywords. */
  private readonly overrides = new Map<string, string>();

  constructor(
    private readonly source: ByteSource,
    private readonly unpacking: Unpacking,
  ) {}

  /** `counts` is false for a second reading. */
  *members(mayLackEnd: boolean, counts: boolean): Generator<Member> {
    while (!(mayLackEnd && this.at >= this.source.size)) {
      const start = this.at;
      const header = this.take(BLOCK);
      if (header[0] === 0 && isZero(header)) return mayLackEnd ? undefined : this.requireOnlyZeros(start);
      if (!hasRightSum(header)) throw this.damaged("a header has the wrong checksum", start);
      if (counts) this.unpacking.countEntries(1);
      const type = String.fromCharCode(header[TYPE_AT] ?? 0);
      if ("xgLKV".includes(type)) this.readOverrides(type, numberIn(header, FIELDS.size));
      else {
        yield this.readMember(type, header);
        if (this.overrides.size > 0) this.overrides.clear();
      }
    }
  }

  private readMember(type: string, header: Buffer): Member {
    const { overrides } = this;
    const path = overrides.get("GNU.sparse.name") ?? overrides.get("path") ?? nameIn(header);
    const mode = numberIn(header, FIELDS.mode) & 0o7777;
    const kind = KINDS[type] ?? (path.endsWith("/") ? "folder" : "file");
    if (kind === "link" || kind === "hard-link")
      return { kind, path, mode, target: overrides.get("linkpath") ?? textIn(header, FIELDS.target) };
    const pieces = type === "S" ? this.readGnuPieces(header) : null;
    const size = type === "5" ? 0 : Number(overrides.get("size") ?? numberIn(header, FIELDS.size));
    const stored = { source: this.source, offset: this.pass(size), size };
    if (kind === "folder") return { kind, path, mode };
    const contents = pieces
      ? this.expand(stored, pieces, numberIn(header, GNU_SPARSE.size))
      : this.posixContents(stored);
    return { kind, path, mode, contents };
  }

  private readOverrides(type: string, size: number): void {
    this.unpacking.limit(size, LIMITS.configurationBytes, "bytes in a tar header");
    const start = this.at;
    const bytes = this.take(size);
    if (type === "L" || type === "K") this.overrides.set(type === "L" ? "path" : "linkpath", textIn(bytes, [0, size]));
    // Each record is "LENGTH KEYWORD=VALUE\n", and its length counts the whole.
    for (let at = 0; type === "x" && at < size && bytes[at] !== 0; ) {
      const [head, length, keyword = ""] = /^(\d+) ([^=]*)=/.exec(bytes.toString("latin1", at, at + 300)) ?? [];
      const end = at + Number(length);
      if (!head || end <= at + head.length || bytes[end - 1] !== 0x0a)
        throw this.damaged("an extended header is malformed", start + at);
      if (/^(path|linkpath|size|GNU\.sparse\.(name|major|realsize|size))$/.test(keyword))
        this.overrides.set(keyword, decodeName(bytes, at + head.length, end - 1));
      at = end;
    }
  }

  /** The offset and length of each piece of a sparse file, in turn. */
  private readGnuPieces(header: Buffer): number[] {
    const numbers: number[] = [];
    for (let [block, at, moreAt]: [Buffer, number, number] = [header, GNU_SPARSE.piecesAt, GNU_SPARSE.moreAt]; ; ) {
      for (; at < moreAt && block[at] !== 0; at += 12) numbers.push(numberIn(block, [at, at + 12]));
      this.unpacking.limit(numbers.length, LIMITS.archiveEntries, "entries");
      if (block[moreAt] === 0) return numbers;
      [block, at, moreAt] = [this.take(BLOCK), 0, GNU_SPARSE.moreInBlockAt];
    }
  }

  /** A sparse file starts with lines of decimal numbers: how many pieces there are, then each one's offset and length. */
  private posixContents(stored: Contents): Contents {
    if (this.overrides.has("GNU.sparse.size"))
      throw this.unpacking.unsupported("has a sparse file in a format before 1.0");
    if (!this.overrides.has("GNU.sparse.major")) return stored;
    const text = this.source.read(stored.offset, Math.min(stored.size, LIMITS.configurationBytes)).toString("latin1");
    const lines = text.split("\n", 2 * Number.parseInt(text, 10) + 1);
    const skipped = padded(lines.join("\n").length + 1);
    const rest = { ...stored, offset: stored.offset + skipped, size: stored.size - skipped };
    return this.expand(rest, lines.slice(1).map(Number), Number(this.overrides.get("GNU.sparse.realsize")));
  }

  private expand({ source, offset, size }: Contents, pieces: number[], realSize: number): Contents {
    this.unpacking.countEntries(pieces.length >> 1);
    const expanded = sparseSource(sliceOf(source, source.name, offset, size), pieces, realSize);
    if (!expanded) throw this.damaged("the map of a sparse file is malformed", offset);
    return wholeOf(expanded);
  }

  /** A header that was wiped looks like the end, but more follows it. */
  private requireOnlyZeros(start: number): undefined {
    const { name, size } = this.source;
    for (const chunk of this.unpacking.chunksOf(sliceOf(this.source, name, start, size - start))) {
      if (!isZero(chunk)) throw this.damaged("more follows the mark of the end", start);
    }
  }

  /** Moves past some bytes and their padding, and returns where they start. */
  private pass(size: number): number {
    const start = this.at;
    if (!Number.isSafeInteger(size) || size < 0) throw this.damaged("a size is no number", start);
    if (start + size > this.source.size) throw this.damaged("unexpected end of file", this.source.size);
    this.at += padded(size);
    return start;
  }

  private take(size: number): Buffer {
    return this.source.read(this.pass(size), size);
  }

  private damaged(problem: string, at: number): Error {
    const { name } = this.source;
    return this.unpacking.damaged(
      `${name === this.unpacking.name ? "tar data" : name} at offset ${hex(at)}: ${problem}`,
    );
  }
}

/** Without the closing zeros, a file that was cut between two members would pass for whole. `links` gains the path of each link. */
export function unpackTar(source: ByteSource, unpacking: Unpacking, links?: string[]): MemoryTree {
  const tree = unpacking.newTree();
  for (const member of new TarReader(source, unpacking).members(false, true)) {
    unpacking.place(tree, member);
    if ("target" in member) links?.push(member.path);
  }
  return tree;
}

/** Some image builders leave the closing zeros out. A layer's digest shows that it is whole. */
export function layerMembers(source: ByteSource, unpacking: Unpacking, isFirstReading: boolean): Iterable<Member> {
  return new TarReader(source, unpacking).members(true, isFirstReading);
}

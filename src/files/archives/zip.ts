// Zip files, wheels and jars among them. yauzl reads the directory. Every entry is then inflated,
// needed or not, since only its checksum shows that the file is whole.

import { gunzipSync } from "node:zlib";
import yauzl, { type Entry, type ZipFile } from "yauzl";
import { decodeName } from "../../base/names";
import type { ByteSource } from "../../elf/pieces";
import { PATH_MAX } from "../file-tree";
import { type Contents, sliceOf } from "../memory-tree";
import { asDamage, gunzip } from "./decompress";
import type { Member, Unpacking } from "./unpacking";

const [STORED, DEFLATED] = [0, 8];
const MADE_ON_UNIX = 3;
const [TYPE_BITS, LINK_TYPE] = [0o170000, 0o120000];
const GZIP_HEADER = Buffer.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0);
const MOST_BLOCK_BYTES = 0xffff;
/** Up to this size, one call is quicker than setting up a stream. */
const SMALL_ENTRY = 2 * 1024 * 1024;

class SourceReader extends yauzl.RandomAccessReader {
  constructor(private readonly source: ByteSource) {
    super();
  }

  override read(
    into: Buffer,
    at: number,
    length: number,
    position: number,
    done: (error: null, count: number) => void,
  ) {
    const count = Math.min(length, this.source.size - position);
    done(null, count > 0 ? this.source.read(position, count).copy(into, at) : 0);
  }
}

function storedBlockHeader(length: number, isLast: boolean): Buffer {
  return Buffer.of(Number(isLast), length, length >> 8, ~length, ~length >> 8);
}

/** gzip has the same compression and checksum as zip. Dressed as a gzip stream, an entry is verified by zlib itself. */
function* asGzip(entry: Entry, chunks: Iterable<Buffer>): Generator<Buffer> {
  yield GZIP_HEADER;
  if (entry.compressionMethod === DEFLATED && entry.compressedSize > 0) yield* chunks;
  else {
    for (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += MOST_BLOCK_BYTES) {
        const block = chunk.subarray(at, at + MOST_BLOCK_BYTES);
        yield Buffer.concat([storedBlockHeader(block.length, false), block]);
      }
    }
    yield storedBlockHeader(0, true);
  }
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(entry.crc32);
  trailer.writeUInt32LE(entry.uncompressedSize % 2 ** 32, 4);
  yield trailer;
}

async function* inflate(entry: Entry, packed: ByteSource, unpacking: Unpacking): AsyncGenerator<Uint8Array> {
  const { uncompressedSize: size } = entry;
  const stream = asGzip(entry, unpacking.chunksOf(packed));
  const whole = { maxOutputLength: size + 1, chunkSize: size + 64 };
  const isSmall = Math.max(size, packed.size) <= SMALL_ENTRY;
  let done = 0;
  for await (const chunk of isSmall ? [gunzipSync(Buffer.concat([...stream]), whole)] : gunzip(stream)) {
    done += chunk.length;
    if (done > size) break;
    yield chunk;
  }
  if (done !== size) throw new Error("its size is not the stated one");
}

async function contentsOf(zip: ZipFile, entry: Entry, source: ByteSource, unpacking: Unpacking): Promise<Contents> {
  const { compressionMethod: method, compressedSize } = entry;
  const path = decodeName(entry.fileNameRaw);
  if (entry.isEncrypted()) throw unpacking.unsupported(`its entry ${path} is encrypted`);
  if (method !== STORED && method !== DEFLATED)
    throw unpacking.unsupported(`its entry ${path} is compressed by method ${method}; unpack it with unzip or 7z`);
  try {
    const { fileDataStart, fileName } = await zip.readLocalFileHeaderPromise(entry);
    if (!fileName.equals(entry.fileNameRaw)) throw new Error("its header has another name than the directory");
    const packed = sliceOf(source, path, fileDataStart, compressedSize);
    return await unpacking.settings.spool.keep(unpacking.name, inflate(entry, packed, unpacking));
  } catch (error) {
    throw asDamage(error, path, unpacking);
  }
}

async function openZip(source: ByteSource): Promise<ZipFile> {
  const options = { decodeStrings: false, autoClose: false };
  return yauzl.fromRandomAccessReaderPromise(new SourceReader(source), source.size, options);
}

/** Reads only the directory, which states every size, so an archive that is past a limit is refused at once. */
export async function surveyZip(
  source: ByteSource,
  unpacking: Unpacking,
  onName: (path: string) => void,
): Promise<void> {
  try {
    const zip = await openZip(source);
    unpacking.countEntries(zip.entryCount);
    for await (const entry of zip.eachEntry()) {
      unpacking.countUnpacked(entry.uncompressedSize, source.size);
      onName(decodeName(entry.fileNameRaw));
    }
  } catch (error) {
    throw asDamage(error, "zip directory", unpacking);
  }
}

/** Without `makesLinks`, a symbolic link becomes a file that holds its target, which is what pip makes of one. */
export async function* zipMembers(
  source: ByteSource,
  unpacking: Unpacking,
  makesLinks: boolean,
): AsyncGenerator<Member> {
  const zip = await openZip(source);
  for await (const entry of zip.eachEntry()) {
    const path = decodeName(entry.fileNameRaw);
    const mode = entry.versionMadeBy >> 8 === MADE_ON_UNIX ? entry.externalFileAttributes >>> 16 : 0o644;
    const contents = await contentsOf(zip, entry, source, unpacking);
    if (path.endsWith("/")) yield { kind: "folder", path, mode: 0o755 };
    else if (makesLinks && (mode & TYPE_BITS) === LINK_TYPE) {
      const target = decodeName(contents.source.read(contents.offset, Math.min(contents.size, PATH_MAX + 1)));
      yield { kind: "link", path, mode, target };
    } else yield { kind: "file", path, mode: mode & 0o755, contents };
  }
}

// The rows of `bindings --json`, written straight as bytes. A large program has tens of thousands,
// which share a few paths and versions, and whose names are already bytes in a string table. Each row
// is the JSON of a BindingRecord.

import { type BindingRecord, bindingRecord } from "../commands/bindings";
import type { ElfFile } from "../elf/file";
import { bindingName, typeName } from "../elf/symbols";
import type { Version } from "../elf/versions";
import type { Binding } from "../loader/binding/binder";
import type { Definition, LoadedObject } from "../loader/model";
import { BETWEEN_ITEMS, Serialised, toJson } from "./json";

const CHUNK_BYTES = 65_536;
/** A row with a longer name or piece than this is written the plain way, so that any other is sure to fit. */
const LONGEST_PIECE = 8192;
const DIGITS = Buffer.from("0123456789abcdef");
const SEPARATOR = Buffer.from(BETWEEN_ITEMS);
const SIZE = Buffer.from('","size":');

/** The text between a row's name and numbers, by what it depends on. */
class Pieces {
  private readonly openings = new Map<LoadedObject, Uint8Array>();
  private readonly needs = new Map<Version | null, Uint8Array>();
  private readonly definers = new Map<LoadedObject, Map<Version | null, Uint8Array>>();
  private readonly closings: Uint8Array[] = [];

  opening(from: LoadedObject): Uint8Array {
    return this.openings.get(from) ?? keep(this.openings, from, `{"from":${toJson(from.path)},"symbol":"`);
  }

  need(version: Version | null): Uint8Array {
    return this.needs.get(version) ?? keep(this.needs, version, `","version":${nameOf(version)},"definition":`);
  }

  definer({ object, symbol }: Definition): Uint8Array {
    let known = this.definers.get(object);
    if (!known) {
      known = new Map();
      this.definers.set(object, known);
    }
    const version = object.file.versionOf(symbol);
    return (
      known.get(version) ??
      keep(known, version, `{"path":${toJson(object.path)},"version":${nameOf(version)},"value":"0x`)
    );
  }

  closing({ symbols }: ElfFile, symbol: number, weak: boolean): Uint8Array {
    const type = symbols.type(symbol);
    const binding = symbols.binding(symbol);
    const key = (binding << 5) | (type << 1) | Number(weak);
    this.closings[key] ??= Buffer.from(
      `,"type":"${typeName(type)}","binding":"${bindingName(binding)}"},"weak":${weak}}`,
    );
    return this.closings[key];
  }
}

const nameOf = (version: Version | null): string => toJson(version?.name ?? null);

function keep<K>(pieces: Map<K, Uint8Array>, key: K, text: string): Uint8Array {
  const bytes = Buffer.from(text);
  pieces.set(key, bytes);
  return bytes;
}

class RowWriter {
  length = 0;
  private readonly bytes = new Uint8Array(CHUNK_BYTES + 3 * LONGEST_PIECE);
  private readonly pieces = new Pieces();

  take(): Serialised {
    const rows = new Serialised(this.bytes.subarray(0, this.length));
    this.length = 0;
    return rows;
  }

  /** False, with nothing written, for a row that is out of the ordinary. */
  add({ from, reference, definition }: Binding): boolean {
    if (!definition) return false;
    const { pieces } = this;
    const { file } = definition.object;
    const value = file.symbols.value(definition.symbol);
    const size = file.symbols.size(definition.symbol);
    const opening = pieces.opening(from);
    const need = pieces.need(reference.version);
    const definer = pieces.definer(definition);
    if (value >= 2 ** 31 || size >= 2 ** 31 || opening.length + need.length + definer.length > LONGEST_PIECE)
      return false;
    const start = this.length;
    if (start > 0) this.put(SEPARATOR);
    this.put(opening);
    if (!this.putName(reference.bytes, reference.start)) {
      this.length = start;
      return false;
    }
    this.put(need);
    this.put(definer);
    this.putNumber(value, 16);
    this.put(SIZE);
    this.putNumber(size, 10);
    this.put(pieces.closing(file, definition.symbol, reference.weak));
    return true;
  }

  private put(piece: Uint8Array): void {
    this.bytes.set(piece, this.length);
    this.length += piece.length;
  }

  /** False if the name is very long, or holds anything that toJson may escape. */
  private putName(table: Uint8Array, start: number): boolean {
    const { bytes } = this;
    let to = this.length;
    for (let at = start; at < start + LONGEST_PIECE; at++) {
      const byte = table[at] as number;
      if (byte < 0x20 || byte > 0x7e || byte === 0x22 || byte === 0x23 || byte === 0x5c) {
        this.length = to;
        return byte === 0;
      }
      bytes[to++] = byte;
    }
    return false;
  }

  private putNumber(value: number, base: number): void {
    let digits = 1;
    for (let rest = value; rest >= base; rest = (rest / base) | 0) digits++;
    for (let at = digits - 1, rest = value; at >= 0; at--, rest = (rest / base) | 0) {
      this.bytes[this.length + at] = DIGITS[rest % base] as number;
    }
    this.length += digits;
  }
}

export function* bindingRows(bindings: Iterable<Binding>): Generator<Serialised | BindingRecord> {
  const writer = new RowWriter();
  for (const binding of bindings) {
    const isWritten = writer.add(binding);
    if (writer.length >= (isWritten ? CHUNK_BYTES : 1)) yield writer.take();
    if (!isWritten) yield bindingRecord(binding);
  }
  if (writer.length > 0) yield writer.take();
}

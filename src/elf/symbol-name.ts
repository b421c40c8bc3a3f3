// A lookup starts by hashing the name, once, and carries the hash from object to object. There are two
// hash functions, one for each kind of hash table. See _dl_new_hash and _dl_elf_hash in glibc.

import { encodeName } from "../base/names";

/** A name to look up: bytes that end at a NUL, often inside a string table, with their hash worked out once. */
export interface SymbolName {
  readonly bytes: Uint8Array;
  readonly start: number;
  /** The GNU hash, as a signed 32-bit number so that it stays a small integer in V8. */
  readonly hash: number;
}

export function gnuHash(bytes: Uint8Array, start: number): number {
  let hash = 5381;
  for (let at = start, byte = bytes[at]; byte; byte = bytes[++at]) hash = (Math.imul(hash, 33) + byte) | 0;
  return hash;
}

/** The older hash, used by DT_HASH and for version names. */
export function sysvHash(bytes: Uint8Array, start: number): number {
  let hash = 0;
  for (let at = start, byte = bytes[at]; byte; byte = bytes[++at]) {
    hash = ((hash << 4) + byte) | 0;
    hash ^= (hash >>> 24) & 0xf0;
  }
  return hash & 0x0fffffff;
}

export function symbolName(text: string): SymbolName {
  const bytes = encodeName(`${text}\0`);
  return { bytes, start: 0, hash: gnuHash(bytes, 0) };
}

export function isNameAt({ bytes, start }: SymbolName, table: Uint8Array, offset: number): boolean {
  if (bytes === table && start === offset) return true;
  for (let i = 0; ; i++) {
    const byte = bytes[start + i];
    if (byte !== table[offset + i]) return false;
    if (!byte) return true;
  }
}

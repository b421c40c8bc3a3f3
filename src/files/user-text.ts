// Text files that users write: ignore files and lists of symbols. They may be pipes, and may come from any editor.

import { closeSync, openSync, readSync } from "node:fs";
import { InspectError } from "../base/errors";
import { LIMITS } from "../base/limits";
import { decodeName, nativePath } from "../base/names";
import { orErrno, waitBriefly } from "./errno";
import { openError } from "./file-store";

export interface TextLine {
  readonly text: string;
  /** Such as `known.txt:3`. */
  readonly source: string;
}

function readToEnd(descriptor: number, name: string): Buffer {
  const chunks: Buffer[] = [];
  const chunk = Buffer.allocUnsafe(65_536);
  for (let total = 0; total <= LIMITS.textBytes; ) {
    const count = orErrno(() => readSync(descriptor, chunk));
    if (count === 0) return Buffer.concat(chunks);
    if (count === "EAGAIN") waitBriefly();
    else if (typeof count === "string") throw openError(count === "EISDIR" ? "folder" : count, name);
    else {
      chunks.push(Buffer.from(chunk.subarray(0, count)));
      total += count;
    }
  }
  throw new InspectError("limit", `its size is past the limit of ${LIMITS.textBytes} bytes`, name);
}

/** UTF-16 shows by its byte-order mark or, without one, by the zero byte in its first character. */
function decode(bytes: Buffer): string {
  const isLittle = (bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0;
  const isBig = (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0;
  if (!isLittle && !isBig) return decodeName(bytes);
  const pairs = bytes.subarray(0, bytes.length & ~1);
  return (isLittle ? pairs : pairs.swap16()).toString("utf16le");
}

const nameOf = (path: string): string => (path === "-" ? "standard input" : path);

/** `-` is standard input. */
export function readUserText(path: string): string {
  const descriptor = path === "-" ? 0 : orErrno(() => openSync(nativePath(path), "r"));
  if (typeof descriptor === "string") throw openError(descriptor, nameOf(path));
  try {
    return decode(readToEnd(descriptor, nameOf(path)));
  } finally {
    if (descriptor !== 0) closeSync(descriptor);
  }
}

/** The lines that say something, trimmed. `#` starts a comment at the start of a line or after a space. */
export function readUserLines(path: string): TextLine[] {
  const name = nameOf(path);
  const text = readUserText(path);
  if (text.includes("\0")) throw new InspectError("usage", "is not a text file", name);
  return text
    .split(/\r\n|[\r\n]/)
    .map((line, index) => ({ text: line.replace(/(^|\s)#.*/s, "").trim(), source: `${name}:${index + 1}` }))
    .filter((line) => line.text !== "");
}

// What /proc says about a process: enough to model its start, and to see what it has opened since.

import { readFileSync } from "node:fs";
import { unique } from "../base/collections";
import { InspectError } from "../base/errors";
import { decodeName } from "../base/names";
import { errnoText, orErrno } from "../files/errno";
import { readFirstBytes } from "../files/file-source";
import { readLink } from "../files/host-tree";

const AT_SECURE = 23;
const DELETED = " (deleted)";

export interface RunningProcess {
  readonly pid: number;
  /** This machine's path to the process's root. The other paths are as the process sees them. */
  readonly root: string;
  readonly cwd: string;
  readonly program: string;
  readonly variables: Record<string, string>;
  readonly secure: boolean;
  /** Files with executable mappings. */
  readonly mapped: readonly string[];
  /** Those of them that were deleted or replaced after they were mapped. */
  readonly deleted: readonly string[];
}

/** A list of NUL-terminated strings, such as `environ` and `cmdline`. */
export function readStringList(path: string): string[] {
  return decodeName(readFileSync(path)).split("\0").slice(0, -1);
}

export function parseVariables(assignments: string[]): Record<string, string> {
  return Object.fromEntries(assignments.map((text) => text.split(/=(.*)/s, 2) as [string, string]));
}

/** The vector has the word size and byte order of the program. */
function isSecure(vector: Buffer, program: Buffer): boolean {
  const word = program[4] === 2 ? 8 : 4;
  const read = (at: number): number =>
    program[5] === 1 ? vector.readUInt32LE(at) : vector.readUInt32BE(at + word - 4);
  for (let at = 0; at + 2 * word <= vector.length; at += 2 * word) {
    if (read(at) === AT_SECURE) return read(at + word) !== 0;
  }
  return false;
}

function read(pid: number): RunningProcess {
  const folder = `/proc/${pid}`;
  const rootName = readLink(`${folder}/root`);
  const inside = (path: string): string =>
    rootName !== "/" && `${path}/`.startsWith(`${rootName}/`) ? path.slice(rootName.length) || "/" : path;
  const program = inside(readLink(`${folder}/exe`));
  if (program.endsWith(DELETED)) {
    const path = program.slice(0, -DELETED.length);
    throw new InspectError("no-such-file", `deleted or replaced since process ${pid} started`, path);
  }
  const maps = decodeName(readFileSync(`${folder}/maps`));
  const mapped = unique(Array.from(maps.matchAll(/^\S+ ..x. \S+ \S+ \S+ +(\/.*)$/gm), ([, path = ""]) => inside(path)));
  return {
    pid,
    root: `${folder}/root`,
    cwd: inside(readLink(`${folder}/cwd`)),
    program,
    variables: parseVariables(readStringList(`${folder}/environ`)),
    secure: isSecure(readFileSync(`${folder}/auxv`), readFirstBytes(`${folder}/exe`, 6)),
    mapped: mapped.filter((path) => !path.endsWith(DELETED)),
    deleted: mapped.filter((path) => path.endsWith(DELETED)).map((path) => path.slice(0, -DELETED.length)),
  };
}

export function readRunningProcess(pid: number): RunningProcess {
  const running = orErrno(() => read(pid));
  if (typeof running !== "string") return running;
  if (running === "ENOENT" || running === "ESRCH") {
    throw new InspectError("no-such-file", `--pid ${pid}: no such process, or it runs no program`);
  }
  throw new InspectError("unreadable", `--pid ${pid}: ${errnoText(running)}; run as that process's user, or as root`);
}

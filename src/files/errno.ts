// Why a system call failed. The loader's messages quote these texts, which are strerror's.

import { InspectError } from "../base/errors";

const TEXTS = {
  EACCES: "Permission denied",
  EAGAIN: "Resource temporarily unavailable",
  EBADF: "Bad file descriptor",
  ECONNRESET: "Connection reset by peer",
  EDQUOT: "Disk quota exceeded",
  EFBIG: "File too large",
  EINVAL: "Invalid argument",
  EIO: "Input/output error",
  EISDIR: "Is a directory",
  ELOOP: "Too many levels of symbolic links",
  ENAMETOOLONG: "File name too long",
  ENODEV: "No such device",
  ENOENT: "No such file or directory",
  ENOEXEC: "Exec format error",
  ENOSPC: "No space left on device",
  ENOTCONN: "Transport endpoint is not connected",
  ENOTDIR: "Not a directory",
  ENXIO: "No such device or address",
  EPERM: "Operation not permitted",
  EPIPE: "Broken pipe",
  EROFS: "Read-only file system",
  ESRCH: "No such process",
  ESTALE: "Stale file handle",
} as const;

/** These say nothing about the file: the modelled loader, in a process of its own, would have opened it. */
const OUR_OWN_LACKS: Readonly<Record<string, string>> = {
  EMFILE: "too many open files; raise the limit with ulimit -n",
  ENFILE: "too many open files on this machine",
  ENOMEM: "out of memory",
};

/** The name of a failed system call's error. One that is too rare to be listed counts as EIO. */
export type Errno = keyof typeof TEXTS;

export function errnoText(errno: Errno): string {
  return TEXTS[errno];
}

/**
 * Runs a `node:fs` call. A failure is an ordinary result here: most paths that a search tries are absent.
 * Running out of descriptors or memory is thrown instead, so that nobody can take it for a missing file.
 */
export function orErrno<T>(call: () => T): T | Errno {
  try {
    return call();
  } catch (error) {
    return errnoOf(error);
  }
}

/** The other half of `orErrno`, for a call that is made too often to be wrapped in a function. */
export function errnoOf(error: unknown): Errno {
  const { code, errno, path } = error as NodeJS.ErrnoException;
  if (code === "ERR_INVALID_ARG_VALUE") return "EINVAL";
  if (code === undefined || errno === undefined) throw error;
  const lack = OUR_OWN_LACKS[code];
  if (lack) throw new InspectError("exhausted", `cannot be opened: ${lack}`, path ?? null);
  return code in TEXTS ? (code as Errno) : "EIO";
}

/** For EAGAIN: a pipe that another program made non-blocking cannot be waited on without the event loop. */
export function waitBriefly(): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
}

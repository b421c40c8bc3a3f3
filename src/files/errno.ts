/** The name of a failed system call's error, such as `ENOENT`. */
export type Errno = string;

const TEXTS: Record<Errno, string> = {
  EACCES: "Permission denied",
  EINVAL: "Invalid argument",
  EIO: "Input/output error",
  EISDIR: "Is a directory",
  ELOOP: "Too many levels of symbolic links",
  ENAMETOOLONG: "File name too long",
  ENOENT: "No such file or directory",
  ENOEXEC: "Exec format error",
  ENOTDIR: "Not a directory",
  EPERM: "Operation not permitted",
};

export function errnoText(errno: Errno): string {
  return TEXTS[errno] ?? errno;
}

/** Runs a `node:fs` call. A failure is an ordinary result here: most paths that a search tries are absent. */
export function orErrno<T>(call: () => T): T | Errno {
  try {
    return call();
  } catch (error) {
    const { code, errno } = error as NodeJS.ErrnoException;
    if (code === "ERR_INVALID_ARG_VALUE") return "EINVAL";
    if (code === undefined || errno === undefined) throw error;
    return code;
  }
}

/** For EAGAIN: a pipe that another program made non-blocking cannot be waited on without the event loop. */
export function waitBriefly(): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
}

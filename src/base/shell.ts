/** One word of a POSIX shell command, quoted only where it must be. */
export function shellWord(text: string): string {
  return /^[\w./:+,@%-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

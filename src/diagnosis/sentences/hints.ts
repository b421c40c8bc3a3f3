// A script sees only `hints`, so a fix's command is the last of them. A terminal shows it on a line of its own.

export function runHint(command: string): string {
  return `Run: ${command}`;
}

/** The hints without the one that gives the command. */
export function sentencesAmong(hints: readonly string[], command: string | null): readonly string[] {
  return command === null ? hints : hints.slice(0, -1);
}

// How every figure is taken. A command runs as a whole process, in an empty environment, with its output
// discarded. Commands that are compared take turns, so that a busy spell of the machine slows them alike.

import { spawnSync } from "node:child_process";
import { closeSync, lstatSync, openSync, readdirSync, readSync } from "node:fs";
import { LAUNCHER, Workspace } from "../../test/harness/workspace";

export interface Timing {
  /** The median, in milliseconds. */
  readonly time: number;
  /** The median of the first command's time over this one's, round by round. */
  readonly ratio: number;
}

export const ours = (...words: string[]): string[] => [process.execPath, LAUNCHER, ...words];

const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];

export const duration = (time: number): string =>
  time < 1000 ? `${time.toFixed(0)} ms` : `${(time / 1000).toFixed(1)} s`;

/** Prints one row of a Markdown table. */
export function row(...cells: (string | number)[]): void {
  console.log(`| ${cells.join(" | ")} |`);
}

export function heading(...cells: string[]): void {
  row(...cells);
  console.log(`|${"---|".repeat(cells.length)}`);
}

/** The files of /usr/bin that start under a loader, less the links to them. */
export function systemPrograms(): string[] {
  const isDynamic = (path: string): boolean => {
    const start = Buffer.alloc(4096);
    const descriptor = openSync(path, "r");
    readSync(descriptor, start);
    closeSync(descriptor);
    return start.toString("latin1", 0, 4) === "\x7fELF" && start.includes("/ld-");
  };
  return readdirSync("/usr/bin")
    .map((name) => `/usr/bin/${name}`)
    .filter((path) => lstatSync(path).isFile() && isDynamic(path));
}

export class Bench {
  readonly w = new Workspace();
  isWithinBounds = true;

  /** Run `peakMegabytes` on a command first, which also brings its files into the page cache. */
  compare(commands: readonly string[][], rounds: number): Timing[] {
    const times = Array.from({ length: rounds }, () => commands.map((command) => this.run(command)));
    return commands.map((_, index) => ({
      time: median(times.map((round) => round[index])),
      ratio: median(times.map((round) => round[0] / round[index])),
    }));
  }

  peakMegabytes(command: readonly string[]): number {
    this.run(["/usr/bin/time", "-q", "-f", "%M", "-o", "peak", ...command]);
    return Math.round(Number(this.w.read("peak").toString()) / 1024);
  }

  /** The figure as a cell, marked if it is above its bound. */
  bounded(figure: number, most: number, text: string): string {
    this.isWithinBounds &&= figure <= most;
    return figure <= most ? text : `${text} (ABOVE ${most})`;
  }

  private run([program, ...words]: readonly string[]): number {
    const start = performance.now();
    const { status, error } = spawnSync(program, words, { cwd: this.w.dir, env: {}, stdio: "ignore" });
    const time = performance.now() - start;
    // Status 1 is an answer. Timing a run that gave none would prove nothing.
    if (error || (words.includes(LAUNCHER) && status !== 0 && status !== 1))
      throw new Error(`no answer from: ${[program, ...words].join(" ").slice(0, 200)}`);
    return time;
  }
}

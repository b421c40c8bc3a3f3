// Everyday work, beside Node's own start and beside the tools that answer the same question.

import { existsSync } from "node:fs";
import { lacks, pathOf } from "../../test/harness/tools";
import { type Bench, duration, heading, ours, row, systemPrograms } from "./measure";

const LLVM = "/usr/lib/x86_64-linux-gnu/libLLVM-15.so.1";
const GDB = "/usr/bin/gdb";
/** lddtree would take minutes on them all. */
const ONE_PROGRAM_IN = 20;

interface Case {
  readonly work: string;
  readonly command: string[];
  /** The other command, after its name in the table. */
  readonly against: string[];
  readonly rounds: number;
  readonly needs?: string;
}

function cases({ w }: Bench): Case[] {
  const programs = systemPrograms();
  const sample = programs.filter((_, index) => index % ONE_PROGRAM_IN === 0);
  const node = ["An empty Node script", process.execPath, w.write("empty.cjs", "")];
  const ldd = ["/usr/bin/ldd", "-r"];
  const lddtree = ["/usr/bin/env", "PATH=/usr/bin:/bin", "lddtree"];
  return [
    { work: "`libm.so.6 cos`", command: ours("libm.so.6", "cos"), against: node, rounds: 41 },
    { work: "One lookup in libLLVM", command: ours(LLVM, "malloc"), against: node, rounds: 31, needs: LLVM },
    {
      work: "`bindings /usr/bin/gdb --json`",
      command: ours("bindings", GDB, "--json"),
      against: ["`LD_DEBUG=bindings ldd -r`", "/usr/bin/env", "LD_DEBUG=bindings", ...ldd, GDB],
      rounds: 11,
      needs: GDB,
    },
    {
      work: `\`deps\` on ${programs.length} programs`,
      command: ours("deps", ...programs),
      against: ["`libtree -p -vv`", pathOf("libtree") ?? "", "-p", "-vv", ...programs],
      rounds: 7,
      needs: "libtree",
    },
    {
      work: `\`deps\` on ${sample.length} of them`,
      command: ours("deps", ...sample),
      against: ["`lddtree`", ...lddtree, ...sample],
      rounds: 3,
      needs: "lddtree",
    },
    {
      work: `\`check\` on ${programs.length} programs`,
      command: ours("check", ...programs),
      against: ["`ldd -r`", ...ldd, ...programs],
      rounds: 3,
    },
  ];
}

export function speed(bench: Bench): void {
  heading("Work", "Time", "Peak memory", "Against", "Its time", "Ratio");
  for (const { work, command, against, rounds, needs } of cases(bench)) {
    if (needs && (needs.startsWith("/") ? !existsSync(needs) : lacks(needs))) {
      row(work, `skipped, for want of ${needs}`);
      continue;
    }
    const peak = bench.peakMegabytes(command);
    const [name, ...other] = against;
    const [own, { time, ratio }] = bench.compare([command, other], rounds);
    row(work, duration(own.time), `${peak} MB`, name, duration(time), ratio.toPrecision(ratio < 1 ? 2 : 3));
  }
}

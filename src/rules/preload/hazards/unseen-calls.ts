// Work that reaches the kernel with no reference to the hooked name, so that no wrapper can see it.

import { unique } from "../../../base/collections";
import { listed } from "../../../base/phrases";
import { type Audit, shortNames, unhookedCallers, unhookedFamilies } from "../../../scenario/hooks";
import { SYSTEM_CALLS, USED_INSIDE_LIBC } from "../../../symbols/system-calls";
import { familyOf } from "../../../symbols/twins";
import { type Observation, observation } from "../../rule";

function hookedAmong({ hooks }: Audit, keys: readonly string[]): string[] {
  const names = hooks.map(({ symbol }) => symbol).filter((symbol) => keys.includes(familyOf(symbol).key));
  const plain = names.filter((name) => keys.includes(name));
  return plain.length > 0 ? plain : names;
}

export function* rawSystemCalls(audit: Audit): Generator<Observation> {
  const hooked = hookedAmong(audit, SYSTEM_CALLS);
  const callers = unhookedCallers(audit, "syscall");
  if (hooked.length === 0 || callers.length === 0) return;
  yield observation({
    symbol: "syscall",
    library: callers[0]?.path,
    cause: `syscall is called by ${listed(shortNames(callers))}, which may use it to do ${listed(hooked)} past the hook`,
    hint: "strace shows which system calls are made. Hook syscall too if they matter.",
  });
}

export function* callsInsideLibc(audit: Audit): Generator<Observation> {
  const unhooked = unhookedFamilies(audit);
  const told = new Set(audit.hooks.flatMap(({ siblings }) => siblings.map(({ symbol }) => symbol)));
  const rows = USED_INSIDE_LIBC.map(([inner, outer]) => ({
    hooked: hookedAmong(audit, inner.split(" ")),
    called: outer
      .split(" ")
      .flatMap((key) => unhooked.get(key) ?? [])
      .filter((name) => !told.has(name)),
  })).filter(({ hooked, called }) => hooked.length > 0 && called.length > 0);
  const hooked = unique(rows.flatMap((row) => row.hooked));
  const called = unique(rows.flatMap((row) => row.called));
  if (hooked.length === 0) return;
  const callers = shortNames(called.flatMap((name) => unhookedCallers(audit, name)));
  yield observation({
    symbol: hooked[0],
    cause: `libc's own calls never reach a wrapper, so the ${listed(hooked)} inside ${listed(called)} (called by ${listed(callers)}) will be missed`,
    hint: "Hook those functions too, or use strace to see every system call.",
  });
}

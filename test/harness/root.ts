import { HOST_SOURCE } from "./host";
import { LIBC } from "./tools";
import type { Workspace } from "./workspace";

const LOADER = "/lib64/ld-linux-x86-64.so.2";

/** The least that chroot can run a program in, with the loader behind an absolute link as on Debian. */
export function buildRoot(w: Workspace, root = "root", hostFlags = "") {
  w.copy(LIBC, root + LIBC);
  w.copy(LOADER, `${root}/lib/x86_64-linux-gnu/ld-linux-x86-64.so.2`);
  w.link("/lib/x86_64-linux-gnu/ld-linux-x86-64.so.2", root + LOADER);
  w.write(`${root}/etc/ld.so.conf`, "/opt/a\n/opt/b\n/usr/lib/sub\n");
  w.program(`${root}/bin/host`, HOST_SOURCE, hostFlags);
}

/** A root's CPU is the baseline unless it is told otherwise, while chroot runs on this machine's. */
export function thisCpu(w: Workspace) {
  const help = w.run(LOADER, ["--help"]).stdout;
  const names = [...help.matchAll(/^ {2}(x86-64-v\d|avx512_1) \(supported/gm)].map(([, name]) => name);
  return [
    "--hwcaps",
    ["baseline", ...names].join(),
    "--platform",
    /^ {2}(\S+) \(AT_PLATFORM/m.exec(help)?.[1] ?? "x86_64",
  ];
}

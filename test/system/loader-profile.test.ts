// This machine's loader and libc, edited to state other releases. scripts/conformance has the real ones.

import { describe, expect } from "vitest";
import { openSystem } from "../../src/index";
import { startHost } from "../../src/scenario/subject";
import { System } from "../../src/system/system";
import { test } from "../harness/fixture";
import { LIBC, lacks } from "../harness/tools";
import { EMPTY_MAIN } from "../harness/workspace";

const BANNER = "release version 2.36";

function copyStating(w, from, to, banner) {
  w.patch(w.copy(from, to), (bytes) => bytes.write(banner, bytes.indexOf(BANNER)));
  return w.path(to);
}

function bundledRtld(w, name) {
  const loader = copyStating(w, "/lib64/ld-linux-x86-64.so.2", name, "no banner");
  const program = w.program("main", EMPTY_MAIN, `-Wl,-dynamic-linker=${loader}`);
  return startHost(new System(), { program }).rtld;
}

describe.skipIf(lacks("gcc", "glibc 2.36"))("a loader's release", () => {
  test("without a banner it is that of its file name, or of the libc beside it, and never the system's", ({ w }) => {
    expect(bundledRtld(w, "named/ld-2.24.so").profile).toMatchObject({ release: "2.24", assumptions: [] });
    copyStating(w, LIBC, "paired/libc.so.6", "release version 2.27");
    expect(bundledRtld(w, "paired/ld.so").profile).toMatchObject({ release: "2.27", assumptions: [] });
    expect(bundledRtld(w, "alone/ld.so").profile).toMatchObject({ release: "2.31", statedRelease: null });
  });

  test("does not hide a later feature that the loader's strings show", ({ w }) => {
    const { rules } = bundledRtld(w, "ld-2.24.so");
    expect(rules).toMatchObject({ hasLevels: true, refusesPie: true, nextGivesDefaultVersion: false });
  });

  test("must be its libc's too", ({ w }) => {
    copyStating(w, LIBC, "other/libc.so.6", "release version 2.37");
    w.copy(LIBC, "same/libc.so.6");
    const startError = (folder) =>
      openSystem({ env: { LD_LIBRARY_PATH: w.path(folder) } }).start("/bin/true").startError;
    expect(startError("other")).toMatch(/2\.37.*2\.36/);
    expect(startError("same")).toBeNull();
  });

  test("can be overridden, for all but the system's own files", ({ w }) => {
    const packed = w.lib("packed.so", "static int x, *volatile p = &x;", "-nostdlib -Wl,-z,pack-relative-relocs");
    const process = startHost(new System({ glibcRelease: "2.28" }), { program: "/bin/true" });
    expect(process.failuresOf(process.startup)).toEqual([]);
    expect(process.failuresOf(process.dlopen(packed, {}))).toMatchObject([{ fault: { kind: "ignored-relocations" } }]);
  });
});

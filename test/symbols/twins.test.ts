import { expect } from "vitest";
import { SYSTEM_CALLS, USED_INSIDE_LIBC } from "../../src/symbols/system-calls";
import { familyOf, kinOf, PEERS, SUBSTITUTES, SUCCESSORS } from "../../src/symbols/twins";
import { test } from "../harness/fixture";
import { LIBC, lacks } from "../harness/tools";

test.for([
  ["open", "open64 __open_2 __open64_2"],
  ["stat", "stat64 __xstat __xstat64 __stat64_time64 __stat_time64"],
  ["fstatat", "fstatat64 __fxstatat __fxstatat64"],
  ["strtol", "__isoc23_strtol"],
  ["sscanf", "__isoc99_sscanf __isoc23_sscanf"],
  ["clock_gettime", "__clock_gettime64"],
  ["localtime_r", "__localtime64_r"],
  ["fgets", "fgets_unlocked __fgets_chk __fgets_unlocked_chk"],
  ["pread", "pread64 __pread_chk __pread64_chk"],
  ["preadv2", "preadv64v2"],
  ["readdir_r", "readdir64_r"],
  ["getline", "__getdelim"],
  ["strtof64", "strtof64"],
  ["_exit", "_exit"],
])("the family of %s", ([key, names]) => {
  expect(names.split(" ").map((name) => familyOf(name).key)).toEqual(names.split(" ").map(() => key));
});

test("kinship goes both ways, and through twins", () => {
  expect(kinOf("__xstat64").get("statx")).toBe("successor");
  expect(kinOf("statx").get("lstat")).toBe("predecessor");
  expect(kinOf("stat").has("lstat")).toBe(false);
});

test.skipIf(lacks("gcc", "nm", "glibc 2.36"))(
  "every name in the tables is the key of a family that libc exports",
  ({ w }) => {
    const exported = w.tool("nm", ["-D", "--defined-only", LIBC]).matchAll(/ [TWi] (\w+)/g);
    const keys = new Set(Array.from(exported, ([, name]) => familyOf(name).key));
    const names = [...SUCCESSORS, ...SUBSTITUTES, PEERS, ...USED_INSIDE_LIBC, SYSTEM_CALLS]
      .flat()
      .flatMap((list) => list.split(" "));
    // libc_nonshared.a has a few functions, which are linked into each caller.
    for (const [, name] of w
      .tool("nm", [w.tool("gcc", ["-print-file-name=libc_nonshared.a"]).trim()])
      .matchAll(/ [TW] (\w+)/g))
      keys.add(name);
    // openat2 is a system call for which this release has no function yet.
    expect(new Set(names.filter((name) => !keys.has(name)))).toEqual(new Set(["openat2"]));
  },
);

import { expect } from "vitest";
import { architectureOf } from "../../src/system/architectures";
import { cpuFromInfo } from "../../src/system/cpu";
import { test } from "../harness/fixture";
import { buildRoot } from "../harness/root";
import { LIBC, lacks } from "../harness/tools";

const ppc64le = architectureOf({ machine: 21, is64: true, littleEndian: true, flags: 2 });

test.for([
  ["POWER8 (architected), altivec supported", []],
  ["POWER8NVL (raw), altivec supported", []],
  ["POWER9, altivec supported", ["power9"]],
  ["POWER10 (architected), altivec supported", ["power10", "power9"]],
  ["Power11 (architected), altivec supported", ["power10", "power9"]],
])("the levels of a %s", ([name, levels]) => {
  const cpuinfo = `processor\t: 0\ncpu\t\t: ${name}\nclock\t\t: 3425.000000MHz\nrevision\t: 2.1 (pvr 004b 0201)\n\n`;
  expect(cpuFromInfo(ppc64le, cpuinfo).levels).toEqual(levels);
});

test.skipIf(lacks("gcc", "glibc 2.36"))("a root's CPU is at least what its libc needs, and no more", ({ w }) => {
  buildRoot(w);
  w.patch(`root${LIBC}`, (bytes) => {
    const isaNeeded = bytes.indexOf(Buffer.from("028000c004000000", "hex"));
    bytes.writeUInt32LE(0b11, isaNeeded + 8);
  });
  const { status, files } = w.json("deps /bin/host --root root --explain");
  expect([status, files[0].assumed.cpu.levels]).toEqual([0, ["x86-64-v2"]]);
  expect(w.json("deps /bin/host --root root --hwcaps baseline").status).toBe(1);
  w.lib("v3.so", "", "-Wl,-z,x86-64-v3");
  expect(w.json("deps ./v3.so --root root").files[0].problems[0].message).toContain("ISA level is lower");
});

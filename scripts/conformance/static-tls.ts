// Static TLS to the byte, on this machine and on other architectures under qemu.

import { CROSS_TARGETS } from "../../test/harness/cross";
import { compareTls, prepareTls, type TlsTarget } from "../../test/harness/random-tls";
import { lacks } from "../../test/harness/tools";
import { compareSeeds } from "./seeds";

const GNU2 = "-mtls-dialect=gnu2";

export function compareTlsOn(title: string, target: TlsTarget) {
  const w = prepareTls(target);
  const agrees = compareSeeds(`${title}, static TLS`, (seed) => [compareTls(seed, w, target)]);
  w.remove();
  return agrees;
}

function compareCross({ triple, compiler, qemu }: (typeof CROSS_TARGETS)[number]) {
  if (lacks(compiler, qemu)) {
    console.log(`${triple}: skipped, for want of ${compiler} or ${qemu}`);
    return true;
  }
  const descriptors = /^(i686|arm)-/.test(triple) ? GNU2 : "";
  return compareTlsOn(triple, { compiler, qemu, descriptors, root: `/usr/${triple}` });
}

export const run = () =>
  [compareTlsOn("this machine", { compiler: "gcc", descriptors: GNU2 }), ...CROSS_TARGETS.map(compareCross)].every(
    Boolean,
  );

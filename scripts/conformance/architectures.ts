// Load order and bindings on other architectures, against their own loaders under qemu.

import { CROSS_TARGETS, compareCross } from "../../test/harness/cross";
import { lacks } from "../../test/harness/tools";
import { Workspace } from "../../test/harness/workspace";
import { numbered, Tally } from "./tally";

function compareTarget(target: (typeof CROSS_TARGETS)[number]) {
  if (lacks(target.compiler, target.qemu)) {
    console.log(`${target.triple}: skipped, for want of ${target.compiler} or ${target.qemu}`);
    return true;
  }
  const tally = new Tally(target.triple, "programs", "objects and bindings");
  const w = new Workspace();
  const facts = ({ order, bindings }) => [...numbered(order), ...bindings];
  for (const { real, ours } of compareCross(w, target)) tally.add(target.triple, facts(real), facts(ours));
  w.remove();
  return tally.report();
}

export const run = () => CROSS_TARGETS.map(compareTarget).every(Boolean);

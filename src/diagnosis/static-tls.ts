import { counted } from "../base/phrases";
import type { LoadedObject } from "../loader/model";
import type { Subject } from "../scenario/subject";

/** All libraries opened at run time share under 2 KiB, so one that takes half of it is at risk. */
const RISKY_BYTES = 1024;

/** Whether opening OBJECT may exhaust static TLS, short of being certain to. */
export function staticTlsRisk({ process, load }: Subject): { largest: LoadedObject; cause: string } | null {
  const bytesOf = (objects: readonly LoadedObject[]): number =>
    objects.reduce((sum, { file }) => sum + file.tlsSize, 0);
  // Only relocations tell which kind of TLS it is, and most loads have too little of any kind to need asking.
  if (load === process.startup || !process.canRelocate || bytesOf(load.added) <= RISKY_BYTES) return null;
  const owners = [...process.binder.staticTlsUsers(load.added).keys()];
  const [largest] = owners.sort((a, b) => b.file.tlsSize - a.file.tlsSize);
  if (!largest || bytesOf(owners) <= RISKY_BYTES) return null;
  const cause = `opening it takes ${counted(bytesOf(owners), "byte")} of initial-exec TLS, mostly for ${largest.shortName}, and dlopen may have no room left`;
  return { largest, cause };
}

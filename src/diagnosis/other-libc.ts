import type { LoadedObject } from "../loader/model";
import type { Process } from "../loader/process";
import { builtFor } from "../system/libc-needs";

/** A glibc build in a musl process, or the reverse. */
export function otherLibc({ rtld }: Process, object: LoadedObject | null): string[] {
  const libc = object && builtFor(object.file);
  const own = rtld.profile.libc;
  return libc && libc !== own
    ? [`${object.path} was built for ${libc}, and this process uses ${own}. Rebuild it for ${own}.`]
    : [];
}

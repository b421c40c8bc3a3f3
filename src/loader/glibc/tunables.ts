// GLIBC_TUNABLES is a list of `name=value`, separated by colons, that changes some of the loader's
// constants. A loader ignores the names that it does not know and the values that are out of range, and
// in secure mode all of them. See dl-tunables.list, and the chapter "Tunables" of the glibc manual.

import type { Rtld } from "../../system/rtld";
import type { Variables } from "../../system/system";
import type { GlibcContext } from "./context";

/** As strtoul reads it, with `0x` for hexadecimal and a leading `0` for octal. */
function parseNumber(text: string): number {
  return /^0[0-7]+$/.test(text) ? Number.parseInt(text, 8) : /^(\d+|0x[\da-f]+)$/i.test(text) ? Number(text) : -1;
}

function lastValid({ GLIBC_TUNABLES }: Variables, name: string, least: number, most: number): number | undefined {
  if (GLIBC_TUNABLES === undefined) return undefined;
  const prefix = `glibc.rtld.${name}=`;
  return GLIBC_TUNABLES.split(":")
    .filter((setting) => setting.startsWith(prefix))
    .map((setting) => parseNumber(setting.slice(prefix.length)))
    .findLast((value) => value >= least && value <= most);
}

/** The value of `glibc.rtld.NAME`, or undefined if the default holds. */
export function tunable(context: GlibcContext, name: string, least: number, most: number): number | undefined {
  return context.secure ? undefined : lastValid(context.system.variables, name, least, most);
}

export function forcesSecureMode(variables: Variables, { rules }: Rtld): boolean {
  return Boolean(rules?.hasSecureTunable) && lastValid(variables, "enable_secure", 0, 1) === 1;
}

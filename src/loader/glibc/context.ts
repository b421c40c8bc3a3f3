// glibc's loader has changed from release to release, so its dialect needs one thing that musl's does not:
// the rules of the release at hand (system/releases.ts). glibc's NEWS file tells what each one changed.

import type { GlibcRtld } from "../../system/rtld";
import type { Context } from "../dialect";

export interface GlibcContext extends Context {
  readonly rtld: GlibcRtld;
}

export function isGlibc(context: Context): context is GlibcContext {
  return context.rtld.isGlibc();
}

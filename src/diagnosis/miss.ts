import type { Request } from "../loader/binding/references";
import type { LoadedObject } from "../loader/model";
import type { Process } from "../loader/process";

/** A lookup that found nothing. */
export interface Miss {
  readonly process: Process;
  readonly name: string;
  readonly request: Request;
  readonly searched: readonly LoadedObject[];
  /** The object whose relocation it was, or null for dlsym. */
  readonly from: LoadedObject | null;
}

/** Each hint names a near miss and says what to change. */
export type Hinter = (miss: Miss) => string[];

import type { Failure, LoadedObject } from "../loader/model";
import type { Process } from "../loader/process";
import type { NumberedVersion } from "../policy/version-numbers";
import type { Subject } from "../scenario/subject";
import type { SymbolQuery } from "../symbols/definition";
import type { Details, RuleName } from "./catalogue";

export interface CheckOptions {
  readonly ceilings: readonly NumberedVersion[];
  readonly required: readonly SymbolQuery[];
}

/** One file in a process of its own: what every rule is given. */
export interface Examination {
  readonly subject: Subject;
  readonly process: Process;
  /** The file being checked, as loaded. Null when the loader refuses it. */
  readonly object: LoadedObject | null;
  /** It and the libraries that ship with it, as opposed to the system's. */
  readonly concerned: readonly LoadedObject[];
  readonly failures: readonly Failure[];
  readonly options: CheckOptions;
}

/** A finding before it is known to be new. Hints are costly, so `details` runs only for those that are. */
export interface Observation {
  readonly rule: RuleName;
  /** The object to blame. Null for the file being checked, when it did not load. */
  readonly object: LoadedObject | null;
  /** Tells this fault from the object's others under the same rule. */
  readonly key: string;
  /** Whether the key alone names the fault, whichever object meets it. */
  readonly isShared?: boolean;
  details(): Details;
}

export type Rule = (examination: Examination) => Iterable<Observation>;

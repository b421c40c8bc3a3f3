// One side of a comparison.

import type { Scenario } from "../../scenario/subject";
import type { System } from "../../system/system";

export interface Side {
  readonly system: System;
  readonly path: string;
  readonly scenario: Scenario;
}

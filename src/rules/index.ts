import * as catalogue from "./catalogue";
import { SEVERITIES } from "./finding";
import type { Rule } from "./rule";

const STAGES: readonly Rule["stage"][] = ["load", "check", "preload"];
const rank = ({ stage, severity }: Rule): number =>
  STAGES.indexOf(stage) * SEVERITIES.length + SEVERITIES.indexOf(severity);

/** In the order in which they run and are listed: by stage, then by severity, then by name. */
export const RULES: readonly Rule[] = Object.values(catalogue).sort(
  (a, b) => rank(a) - rank(b) || (a.name < b.name ? -1 : 1),
);

export const LOAD_RULES = RULES.filter(({ stage }) => stage === "load");
export const CHECK_RULES = RULES.filter(({ stage }) => stage !== "preload");

import type { LoadedObject } from "../loader/model";
import type { PreloadResult } from "../loader/process";
import { openLoadable } from "../loader/start";
import type { Finding } from "../rules/catalogue";
import { Collector, examine } from "../rules/collector";
import { LOAD_RULES } from "../rules/lists";
import { hookBypassed } from "../rules/preload/hook-bypassed";
import { hookHazard } from "../rules/preload/hook-hazard";
import { hookNotExported } from "../rules/preload/hook-not-exported";
import { nextMissing } from "../rules/preload/next-missing";
import { nextVersion } from "../rules/preload/next-version";
import { preloadIgnored } from "../rules/preload/preload-ignored";
import { sanitizerOrder } from "../rules/preload/sanitizer-order";
import { siblingCall } from "../rules/preload/sibling-call";
import { type Audit, auditHooks, type Hook, hookNames } from "../scenario/hooks";
import { asPath, openProgram, type Scenario, type Subject, startedSubject } from "../scenario/subject";
import { symbolMatcher } from "../symbols/patterns";
import type { System } from "../system/system";

const AUDIT_RULES: readonly ((audit: Audit) => Iterable<Finding>)[] = [
  sanitizerOrder,
  hookNotExported,
  hookBypassed,
  siblingCall,
  nextMissing,
  nextVersion,
  hookHazard,
];

export interface PreloadReport {
  readonly subject: Subject;
  readonly wrapperName: string;
  /** Null when it does not load. */
  readonly wrapper: LoadedObject | null;
  readonly hooks: readonly Hook[];
  readonly findings: Finding[];
}

export function auditPreload(
  system: System,
  wrapperName: string,
  programName: string,
  scenario: Scenario,
  patterns: readonly string[],
): PreloadReport {
  const name = asPath(system, wrapperName);
  const isPlainPath = name.includes("/") && !name.includes("$");
  const file = isPlainPath ? openLoadable(system, system.locate(name)).file : null;
  const program = openProgram(system, programName);
  const isWrapper = (entry: PreloadResult): boolean =>
    entry.name === name || (file !== null && entry.edge?.object?.id === file.status.id);

  // The wrapper goes first, unless the user's own list already gives it a place.
  const others = scenario.preload ?? system.variables.LD_PRELOAD ?? "";
  const asListed = startedSubject(system, program, { ...scenario, calls: [] }).process.preloads.some(isWrapper);
  const subject = startedSubject(system, program, asListed ? scenario : { ...scenario, preload: `${name} ${others}` });
  const { process } = subject;
  const entry = process.preloads.find(isWrapper);
  const wrapper = entry?.edge?.object ?? null;

  const collector = new Collector();
  collector.run(LOAD_RULES, examine(subject, { ceilings: [], required: [] }), program.path);
  const isWanted = symbolMatcher(patterns);
  if (!wrapper) {
    const hooks = (file ? hookNames(file.elf, isWanted) : []).map((symbol) => ({
      symbol,
      captured: [],
      escapes: [],
      chain: [],
    }));
    return {
      subject,
      wrapperName: name,
      wrapper,
      hooks,
      findings: [preloadIgnored(process, name, entry), ...collector.findings],
    };
  }
  const audit = auditHooks(process, wrapper, isWanted);
  const findings = [...collector.findings, ...AUDIT_RULES.flatMap((rule) => [...rule(audit)])];
  return { subject, wrapperName: name, wrapper, hooks: audit.hooks, findings };
}

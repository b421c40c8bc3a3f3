import type { LoadedObject } from "../loader/model";
import type { PreloadResult } from "../loader/process";
import { openLoadable } from "../loader/start";
import type { IgnoreList } from "../policy/ignore";
import { LOAD_RULES, RULES } from "../rules";
import { Collector, type Findings } from "../rules/collector";
import { examine } from "../rules/examination";
import { preloadIgnored, whyIgnored } from "../rules/preload/preload-ignored";
import { auditHooks, type Hook, hookNames } from "../scenario/hooks";
import { asPath, openProgram, type Scenario, type Subject, startedSubject } from "../scenario/subject";
import { symbolMatcher } from "../symbols/patterns";
import type { System } from "../system/system";

export interface PreloadReport extends Findings {
  readonly subject: Subject;
  readonly wrapperName: string;
  /** Null when it does not load. */
  readonly wrapper: LoadedObject | null;
  readonly hooks: readonly Hook[];
}

export function auditPreload(
  system: System,
  wrapperName: string,
  programName: string,
  scenario: Scenario,
  patterns: readonly string[],
  ignores: IgnoreList,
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

  const collector = new Collector(ignores);
  if (!wrapper) collector.addAll(preloadIgnored, [whyIgnored(process, name, entry)], name);
  collector.run(LOAD_RULES, examine(subject), program.path);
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
      ...collector.result,
    };
  }
  const audit = auditHooks(process, wrapper, isWanted);
  for (const rule of RULES) collector.addAll(rule, rule.inWrapper?.(audit), wrapper.path, wrapper);
  return { subject, wrapperName: name, wrapper, hooks: audit.hooks, ...collector.result };
}

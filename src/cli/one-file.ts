import { problemsOf } from "../diagnosis/problem";
import type { Found } from "../loader/model";
import { problemLines } from "../report/common";
import { openFile } from "../scenario/subject";
import { type CommandSpec, type Invocation, objectOperand } from "./command";

/** The file that OBJECT names. If a search for it fails, this reports why, with `empty` as the JSON answer. */
export function findOneFile(spec: CommandSpec, invocation: Invocation<object>, empty: object): Found | null {
  const { system, scenario, format, show, out } = invocation;
  const found = openFile(system, objectOperand(spec, invocation), scenario);
  if ("file" in found) return found;
  const problems = problemsOf(found.process, found.load.failures);
  if (format === "json") out.json({ ...empty, problems });
  else out.lines(problemLines(problems, show));
  return null;
}

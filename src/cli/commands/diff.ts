import { Option } from "commander";
import { InspectError } from "../../base/errors";
import { compareSubjects, notesOnChange } from "../../commands/diff";
import { diffLines } from "../../report/diff";
import { noteLines } from "../../report/text";
import { openSubject } from "../../scenario/subject";
import { System } from "../../system/system";
import { type CommandSpec, objectOperand, usageError } from "../command";
import { processOptions, systemOptions } from "../options";

interface Options {
  readonly newRoot?: string;
  readonly newLibraryPath?: string;
  readonly newPreload?: string;
}

export const diff: CommandSpec<Options> = {
  name: "diff",
  usage: "OBJECT [NEW_OBJECT]",
  question: "What changes under another set-up or build?",
  examples: ["diff ./app --new-library-path /opt/new/lib", "diff old/app new/app", "diff ./app --new-root ./sysroot"],
  formats: ["text", "json"],
  takesFolders: true,
  options: () => [
    new Option("--new-library-path <LIST>", "LD_LIBRARY_PATH on the new side"),
    new Option("--new-preload <LIST>", "LD_PRELOAD on the new side"),
    new Option("--new-root <DIR>", "the system on the new side"),
    ...processOptions(),
    ...systemOptions(),
  ],
  run(invocation) {
    const { operands, options, system, scenario, format, show, out } = invocation;
    const { newRoot, newLibraryPath, newPreload } = options;
    const object = objectOperand(diff, invocation);
    if (operands.length > 2) throw usageError(diff, "it compares two objects at most");
    if ((operands[1] ?? newRoot ?? newLibraryPath ?? newPreload) === undefined) {
      throw usageError(
        diff,
        "nothing to compare with; give NEW_OBJECT, --new-library-path, --new-preload or --new-root",
      );
    }
    const newSystem =
      newRoot === undefined
        ? system
        : new System({ ...system.options, root: newRoot, running: undefined, variables: {} });
    const newScenario = {
      ...scenario,
      libraryPath: newLibraryPath ?? scenario.libraryPath,
      preload: newPreload ?? scenario.preload,
    };
    const before = openSubject(system, object, scenario);
    const after = openSubject(newSystem, operands[1] ?? object, newScenario);
    // Two failures to find the same name are equal, and must not pass as "no differences".
    if (!before.object && !after.object)
      throw new InspectError("no-such-file", "loads on neither side; see dlsym-inspect deps", object);

    const difference = compareSubjects(before, after);
    const notes = notesOnChange(before, after);
    if (format === "json") out.json({ ...difference, notes });
    else out.lines([...diffLines(difference, show), ...noteLines(notes)]);
    return Object.values(difference).some((list) => list.length > 0) ? 1 : 0;
  },
};

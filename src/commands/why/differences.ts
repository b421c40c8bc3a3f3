// The file loads here, so something was different where it failed. These are the differences that the model
// can try. The commonest is a variable that the failing command had, and that a pipe does not pass on.

import { unique } from "../../base/collections";
import { InspectError } from "../../base/errors";
import { baseName, folderOf } from "../../base/names";
import { filesNear } from "../../diagnosis/nearby";
import { isSetId } from "../../diagnosis/places";
import type { Complaint } from "./complaints";
import { isSameFailure, type Run, type Runs } from "./reproduce";

const MOST_FOLDERS = 6;

export type Difference =
  | { readonly kind: "library-path"; readonly folder: string }
  | { readonly kind: "opened-first"; readonly library: string }
  | { readonly kind: "secure"; readonly isSetId: boolean };

/** The folders of the files that the text names, and of other copies of the libraries that the requester needs. */
function likelyFolders({ subject: { process } }: Run, { fields }: Complaint): string[] {
  const named = [fields.provider, fields.library, fields.requester].flatMap((path) =>
    path?.includes("/") ? path : [],
  );
  const requester = process.objects.all.find(({ shortName }) => shortName === baseName(fields.requester ?? ""));
  const copies = (fields.symbol && requester ? requester.direct : []).flatMap(({ shortName }) =>
    filesNear(process, requester ?? process.program, shortName)
      .map(({ path }) => path)
      .filter((path) => baseName(path) === shortName),
  );
  const isOtherFile = (path: string): boolean => {
    const status = process.system.locate(path).tree.status(path);
    return typeof status !== "string" && !process.objects.all.some(({ id }) => id === status.id);
  };
  return unique([...named, ...copies].filter(isOtherFile).map(folderOf)).slice(0, MOST_FOLDERS);
}

/** The first difference under which the error is met, with the run that meets it. */
export function differenceBehind(
  run: Run,
  complaint: Complaint,
  runs: Runs,
): { difference: Difference; run: Run } | null {
  const { suspect, subject } = run;
  const { program, libraryPath, system } = subject.process;
  const meets = (other: Run | InspectError): other is Run =>
    !(other instanceof InspectError) && other.failures.some((each) => isSameFailure(other, each, complaint));
  // An earlier import is the likelier way for a host to have got the wrong copy, as it takes no setting at all.
  const library = complaint.fields.provider;
  if (library && subject.load !== subject.process.startup) {
    const calls = [...(suspect.scenario.calls ?? []), { kind: "dlopen", name: library, mode: {} } as const];
    const other = runs.of({ ...suspect, scenario: { ...suspect.scenario, calls } });
    if (meets(other)) return { difference: { kind: "opened-first", library }, run: other };
  }
  for (const folder of likelyFolders(run, complaint)) {
    const scenario = { ...suspect.scenario, libraryPath: libraryPath ? `${folder}:${libraryPath}` : folder };
    const other = runs.of({ ...suspect, scenario });
    if (meets(other)) return { difference: { kind: "library-path", folder }, run: other };
  }
  const other = program.role === "program" && !system.secure ? runs.of(suspect, true) : null;
  return other && meets(other) ? { difference: { kind: "secure", isSetId: isSetId(program) }, run: other } : null;
}

// A file may declare the libraries that its code opens with dlopen, in a note that holds a JSON array.
// The loader ignores it; packaging tools read it. See "dlopen() Metadata for ELF Files", by the
// systemd project, whose section is called .note.dlopen.

import { orElse } from "../base/errors";
import { decodeName } from "../base/names";
import type { Region } from "./bytes";
import type { ElfFile } from "./file";
import { type NoteKind, notesIn } from "./notes";

const NT_FDO_DLOPEN_METADATA = 0x407c0c0a;
const FDO_AND_NUL = 0x46444f00;
const DLOPEN_NOTE: NoteKind = { owner: FDO_AND_NUL, type: NT_FDO_DLOPEN_METADATA, mostBytes: 65_536 };
const MOST_ENTRIES = 256;
const MOST_ALTERNATIVES = 16;

export const PRIORITIES = ["required", "recommended", "suggested"] as const;

export interface DlopenEntry {
  /** Alternatives, of which any one will do. The first is preferred. */
  readonly sonames: readonly string[];
  readonly priority: (typeof PRIORITIES)[number];
  readonly feature: string | null;
  readonly description: string | null;
}

function entryOf(value: unknown): DlopenEntry | null {
  const { soname, priority, feature, description }: Record<string, unknown> = Object(value);
  const names: unknown[] = Array.isArray(soname) ? soname.slice(0, MOST_ALTERNATIVES) : [];
  const sonames = names.filter((name): name is string => typeof name === "string" && /^[^\0/]+$/.test(name));
  if (sonames.length === 0) return null;
  return {
    sonames,
    priority: PRIORITIES.find((known) => known === priority) ?? "recommended",
    feature: typeof feature === "string" ? feature : null,
    description: typeof description === "string" ? description : null,
  };
}

function entriesIn({ bytes }: Region): DlopenEntry[] {
  try {
    const parsed: unknown = JSON.parse(decodeName(bytes).split("\0", 1)[0] ?? "");
    return Array.isArray(parsed) ? parsed.flatMap((value) => entryOf(value) ?? []) : [];
  } catch {
    return [];
  }
}

/** A note that cannot be read declares nothing, since the file loads all the same. */
export class DlopenNote {
  readonly entries: DlopenEntry[] = [];

  constructor({ segments }: ElfFile) {
    for (const segment of segments.notes) {
      // The note is aligned to 4 bytes in every class of file.
      if (segment.alignment > 4) continue;
      for (const body of orElse(() => notesIn(segments, segment, 4, DLOPEN_NOTE), []))
        this.entries.push(...entriesIn(body).slice(0, MOST_ENTRIES - this.entries.length));
    }
  }
}

// What a process is made of. A file on disk is parsed once and shared; a `LoadedObject` is that file as one
// process has it, with its path, its parent and its scope. It stands for glibc's struct link_map
// (include/link.h) and musl's struct dso.
//
// Deciding and explaining are one code path: each decision leaves one of these records behind, and reports
// only read them.

import { Derived } from "../base/derived";
import { baseName } from "../base/names";
import type { Dependency } from "../elf/dynamic";
import type { ElfFile } from "../elf/file";
import type { StoredFile } from "../files/file-store";
import type { Location } from "../files/file-tree";
import type { Failure } from "./failure";
import type { Mode } from "./mode";
import type { Namespace } from "./namespace";
import type { Step, Via } from "./search/attempts";

export type { Failure, FailureKind } from "./failure";
export type { Attempt, Step, Via } from "./search/attempts";

export interface Found extends Location {
  readonly file: StoredFile;
}

/** A search ends with an object that is already there, a file to map (with the name that it
 * will answer to, once tokens are expanded), or a failure. */
export type SearchResult = { object: LoadedObject } | { found: Found; name: string } | { failure: Failure };

/** One request for a library, and what came of it. */
export interface Edge {
  readonly name: string;
  readonly kind: Dependency["kind"] | "preload" | "dlopen" | "start";
  readonly requester: LoadedObject | null;
  readonly object: LoadedObject | null;
  readonly failure: Failure | null;
  /** Empty when the name matched a loaded object and no file was tried. */
  readonly steps: readonly Step[];
}

export interface Definition {
  readonly object: LoadedObject;
  readonly symbol: number;
}

/** The start of a program, or one call of dlopen. */
export class Load {
  /** The objects that it mapped, in load order. */
  added: readonly LoadedObject[] = [];
  /** What follows from the link map alone. It is kept when another program takes this one's place: see reuse.ts. */
  ofLibraries: Derived<Load> = new Derived(this);
  /** The objects that it appended to the global list. */
  promoted: LoadedObject[] = [];
  /** What the loader does not check, and shows only if nothing else fails first. */
  readonly lateFailures: Failure[] = [];
  /** What the loader would print and then go on. */
  warnings: string[] = [];

  constructor(
    readonly namespace: Namespace,
    readonly request: Edge,
    readonly mode: Mode,
    /** The request, then the first edge to each dependency and every edge that failed, in load order. */
    readonly order: readonly Edge[],
    /** Missing or bad libraries and versions. References are judged separately, since that costs far more. */
    readonly failures: Failure[],
  ) {}
}

export type Role = "program" | "empty-program" | "loader" | "vdso" | "library";

/** A file as one process has it. */
export class LoadedObject {
  /** The names that it was asked for by. Its SONAME is among them only once a request has matched it. */
  readonly names = new Set<string>();
  /** The request that brought it in. */
  loadedBy: Edge | null = null;
  /** The object that first needed it. The program, and an object named to dlopen, have none. */
  parent: LoadedObject | null = null;
  edges: Edge[] | null = null;
  /** Itself and its dependencies, breadth first, once it has been opened. The program's is the global list. */
  searchList: readonly LoadedObject[] | null = null;
  /** The objects whose search lists its references are looked up in. */
  scope: readonly LoadedObject[] = [];
  /** Objects opened at run time that it has bound to, and so keeps loaded. */
  uses: Set<LoadedObject> | null = null;
  /** As the loader would name it. */
  path: string;
  readonly isProgram: boolean;
  atStartup = false;
  isGlobal = false;
  isPinned = false;
  isSymbolic = false;
  isDeepBound = false;
  isLazy = false;
  openCount = 0;
  private fileName: string | null = null;

  constructor(
    readonly role: Role,
    public location: Location,
    public file: ElfFile,
    /** Device and inode. */
    public id: string | null,
    readonly dependencies: readonly Dependency[] = file.dynamic.dependencies,
  ) {
    this.path = location.path;
    this.isProgram = role === "program" || role === "empty-program";
  }

  /** Only for a program that takes another's place in a link map. */
  become(location: Location, file: ElfFile, id: string): void {
    this.location = location;
    this.path = location.path;
    this.fileName = null;
    this.file = file;
    this.id = id;
  }

  get shortName(): string {
    this.fileName ??= baseName(this.path);
    return this.fileName;
  }

  /** A program that names no loader. */
  get isStatic(): boolean {
    return this.role === "program" && this.file.interpreter === null;
  }

  get via(): Via {
    return this.role === "loader" ? "interpreter" : (this.finalStep?.via ?? "path");
  }

  /** The step of its search that found it. */
  get finalStep(): Step | undefined {
    const steps = this.loadedBy?.steps;
    return steps?.length ? steps[steps.length - 1] : undefined;
  }

  get root(): LoadedObject {
    let root: LoadedObject = this;
    while (root.parent) root = root.parent;
    return root;
  }

  /** The objects that its own dynamic section names. */
  get direct(): LoadedObject[] {
    return objectsOf(this.edges ?? []);
  }
}

export function objectsOf(edges: readonly Edge[]): LoadedObject[] {
  const objects: LoadedObject[] = [];
  for (let at = 0; at < edges.length; at++) {
    const { object } = edges[at] as Edge;
    if (object) objects.push(object);
  }
  return objects;
}

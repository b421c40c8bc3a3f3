// One process: its start, and the calls of <dlfcn.h> that change or question it.

import { Derived } from "../base/derived";
import { InspectError } from "../base/errors";
import { ElfFile } from "../elf/file";
import type { Location } from "../files/file-tree";
import type { Rtld } from "../system/rtld";
import type { System } from "../system/system";
import { Binder } from "./binding/binder";
import { dlsymRequest, WANTS_DEFAULT_VERSION } from "./binding/references";
import { keepLoaded } from "./binding/relocation";
import { type ObjectLookup, Resolver } from "./binding/resolver";
import type { Context, Dialect, Preload } from "./dialect";
import { isGlibc } from "./glibc/context";
import { GlibcDialect } from "./glibc/dialect";
import type { Mode } from "./mode";
import {
  type Definition,
  type Edge,
  type Failure,
  type Found,
  type Load,
  LoadedObject,
  objectsOf,
  type Step,
  type Via,
} from "./model";
import { MuslDialect } from "./musl/dialect";
import { ObjectList } from "./object-list";
import { Mapper, readForMapping } from "./search/mapper";
import { detach, unusedObjects } from "./unload";

const NO_SUCH_NAME = "(no such library)";

export interface ProcessOptions {
  /** These replace the system's LD_LIBRARY_PATH and LD_PRELOAD. */
  readonly libraryPath?: string;
  readonly preload?: string;
  /** Whether the program's own calls may wait. */
  readonly lazy?: boolean;
}

/** The first argument of dlsym. `object` is the handle's object, or the caller for the other two. */
export interface Handle {
  readonly kind: "handle" | "default" | "next";
  readonly object: LoadedObject;
}

export interface Lookup {
  readonly definition: Definition | null;
  /** dlerror's text. */
  readonly error: string | null;
  readonly searched: readonly LoadedObject[];
}

export interface PreloadResult extends Preload {
  /** Null when it was dropped without a search. */
  readonly edge: Edge | null;
  /** What the loader prints as it ignores it. */
  warning: string | null;
}

function dialectOf(context: Context): Dialect {
  return isGlibc(context) ? new GlibcDialect(context) : new MuslDialect(context);
}

export class Process implements Context {
  readonly objects = new ObjectList();
  readonly program: LoadedObject;
  readonly loader: LoadedObject | null = null;
  readonly libraryPath: string | undefined;
  readonly preloadList: string | undefined;
  readonly preloads: PreloadResult[] = [];
  readonly dialect: Dialect;
  readonly resolver: Resolver;
  readonly binder: Binder;
  readonly startup: Load;
  readonly derived: Derived<Process> = new Derived(this);
  private readonly mapper: Mapper;

  /** With no `program`, an empty one that links only libc. */
  constructor(
    readonly system: System,
    readonly rtld: Rtld,
    program: Found | null,
    options: ProcessOptions = {},
  ) {
    this.libraryPath = options.libraryPath ?? system.variables.LD_LIBRARY_PATH;
    this.preloadList = options.preload ?? system.variables.LD_PRELOAD;
    this.dialect = dialectOf(this);
    this.mapper = new Mapper(this, this.dialect);
    this.resolver = new Resolver(this.dialect);
    this.binder = new Binder({ dialect: this.dialect, resolver: this.resolver, rtld });
    this.program = program
      ? new LoadedObject("program", program, readForMapping(program.file.elf), program.file.status.id)
      : this.withoutFile("empty-program", "(an empty program)", [this.dialect.libcName]);
    if (rtld.loader && !this.isStatic) {
      const location = { tree: system.tree, path: rtld.path };
      this.loader = new LoadedObject("loader", location, readForMapping(rtld.loader.elf), rtld.loader.status.id);
    }
    this.startup = this.start({ lazy: options.lazy && this.dialect.bindsAtCallTime });
  }

  get isStatic(): boolean {
    return this.program.role === "program" && this.program.file.interpreter === null;
  }

  get canRelocate(): boolean {
    return this.rtld.architecture.relocations !== null;
  }

  /** The program's search list, with whatever RTLD_GLOBAL has appended. */
  get globals(): readonly LoadedObject[] {
    return this.program.searchList ?? [];
  }

  /**
   * A load that fails stays in place, so that all that is known of it can be shown.
   * Call `rollBack` to go on as the real process would.
   */
  dlopen(name: string, mode: Mode, caller: LoadedObject = this.program): Load {
    if (this.isStatic) {
      throw new InspectError(
        "unsupported",
        "is statically linked; dlopen in such a program is not modelled",
        this.program.path,
      );
    }
    const { dialect, objects } = this;
    const before = objects.all.length;
    const requester = dialect.searchesForCaller ? caller : this.program;
    // Only a needed entry can be passed over in silence.
    const request = this.mapper.request({ name, kind: "dlopen", requester, fromUser: true }, mode.noload) as Edge;
    const load = this.complete(request, [request], mode, before);
    const head = request.object;
    if (!head) return load;
    head.openCount++;
    if (mode.nodelete && (load.added.includes(head) || dialect.nodeleteOnReopen)) head.isPinned = true;
    if (mode.global) load.promoted = this.makeGlobal(head);
    return load;
  }

  /** Everything that makes a load fail, first the one that the loader would report. */
  failuresOf(load: Load, { references = this.canRelocate } = {}): Failure[] {
    const failures = [
      ...load.failures,
      ...(references ? [...this.binder.failures(load), ...this.binder.lateWriteFailures(load.promoted)] : []),
      ...(this.canRelocate && load !== this.startup ? this.binder.staticTlsFailures(load.added) : []),
    ];
    return load === this.startup ? failures.map((failure) => ({ ...failure, atStartup: true })) : failures;
  }

  /** The loader's own text for a failure. Null where it has none: it stays silent, or it crashes. */
  messageOf(failure: Failure): string | null {
    return this.dialect.messages.of(failure);
  }

  rollBack(load: Load): void {
    const head = load.request.object;
    if (head) head.openCount--;
    for (const object of load.promoted) object.isGlobal = false;
    this.program.searchList = this.globals.filter((object) => object.isGlobal);
    const failed = new Set(load.added);
    // The loader widens the scopes of older objects only once a load has succeeded.
    for (const object of this.objects.all) object.scope = object.scope.filter((owner) => !failed.has(owner));
    if (failed.size > 0) this.resolver.uniques.rollBack();
    this.remove(failed);
  }

  dlclose(object: LoadedObject): Failure | null {
    if (!this.dialect.unloads) return null;
    // What was bound decides what is still held.
    if (this.canRelocate) this.binder.flush();
    const permanent = this.resolver.uniques.owners();
    if (object.isPinned || (permanent.has(object) && !object.atStartup)) return null;
    if (object.openCount === 0) return { kind: "not-open", requester: this.program, closed: object };
    if (--object.openCount === 0) this.remove(unusedObjects(this.objects.all, permanent));
    return null;
  }

  /** The folders that a search on behalf of `requester` looks in, as shown by one for a name that none holds. */
  searchFolders(requester: LoadedObject): (Location & { via: Via })[] {
    const steps: Step[] = [];
    this.dialect.search({ name: NO_SUCH_NAME, kind: "needed", requester }, steps);
    return steps.flatMap(({ via, attempts }) =>
      attempts.map(({ tree, path }) => ({ tree, path: path.slice(0, -NO_SUCH_NAME.length), via })),
    );
  }

  /** The objects that dlsym searches, in order. */
  searchedBy({ kind, object }: Handle): readonly LoadedObject[] {
    if (kind === "next") return this.dialect.after(object);
    if (kind === "default") return this.dialect.defaultScope(object);
    if (object.role === "vdso") {
      throw new InspectError(
        "unsupported",
        "the kernel supplies the vDSO, so there is no file to look in",
        object.path,
      );
    }
    return this.dialect.behindHandle(object);
  }

  /** dlsym, or dlvsym when there is a version. */
  dlsym(handle: Handle, name: string, version: string | null = null, lookups?: ObjectLookup[]): Lookup {
    const { dialect, resolver } = this;
    const searched = this.searchedBy(handle);
    if (version !== null && !dialect.hasDlvsym) return { definition: null, error: null, searched: [] };
    const flags = handle.kind !== "next" || dialect.nextGivesDefaultVersion ? WANTS_DEFAULT_VERSION : 0;
    const request = dlsymRequest(name, version, flags);
    let definition = resolver.first(searched, request, lookups);
    if (definition && resolver.isUnique(definition)) {
      if (this.canRelocate) this.binder.flush();
      definition = resolver.uniques.share(definition, "dlsym");
    }
    if (definition && handle.kind === "default") keepLoaded(handle.object, definition.object);
    const isSilent = definition || (handle.kind === "next" && !dialect.nextSetsError);
    const error = isSilent ? null : dialect.messages.notFound(handle.object.location, name, version);
    return { definition, error, searched };
  }

  private start(mode: Mode): Load {
    const { program, loader, objects, dialect } = this;
    const request: Edge = {
      name: program.path,
      kind: "start",
      requester: null,
      object: program,
      failure: null,
      steps: [],
    };
    program.loadedBy = request;
    const vdso = this.withoutFile(
      "vdso",
      this.rtld.architecture.name === "i386" ? "linux-gate.so.1" : "linux-vdso.so.1",
    );
    for (const object of loader ? [program, loader, vdso] : [program]) {
      objects.add(object);
      dialect.name(object, object.path);
    }
    for (const preload of this.isStatic ? [] : dialect.preloads()) {
      const fromUser = preload.source === "LD_PRELOAD";
      const edge = preload.dropped
        ? null
        : this.mapper.request({ name: preload.name, kind: "preload", requester: program, fromUser });
      this.preloads.push({
        ...preload,
        edge,
        warning: edge?.failure ? dialect.messages.ignoredPreload(preload, edge.failure) : null,
      });
    }
    const preloaded = this.preloads
      .flatMap(({ edge }) => edge ?? [])
      .filter(({ object }) => object && (object.role === "library" || dialect.preloadsLoader));
    const load = this.complete(request, [request, ...preloaded], mode, 0);
    load.warnings.unshift(...this.preloads.flatMap(({ warning }) => warning ?? []));
    const { interpreter } = program.file;
    if (interpreter !== null && (!loader || interpreter !== loader.path)) {
      load.failures.unshift({ kind: "missing-interpreter", requester: program, library: interpreter });
    }
    for (const object of objects.all) object.atStartup = true;
    this.makeGlobal(program);
    objects.reorder([program, ...this.globals]);
    this.mapper.atStartup = false;
    return load;
  }

  /** The steps that start-up and dlopen share, once the first object is there. */
  private complete(request: Edge, start: Edge[], mode: Mode, firstNew: number): Load {
    const { dialect, program } = this;
    const { order, failures } = this.isStatic ? { order: start, failures: [] } : this.mapper.loadDependencies(start);
    const load: Load = { request, mode, order, added: [], promoted: [], failures, warnings: [] };
    const head = request.object;
    if (!head || head.searchList) return load;

    const searchList = objectsOf(order);
    head.searchList = searchList;
    const isNew = new Set(this.objects.all.slice(firstNew));
    if (failures.length === 0) this.objects.moveFilterTargets(order);
    const deep = Boolean(mode.deepbind) && dialect.honoursDeepBind;
    const scope = head === program ? [program] : deep ? [head, program] : [program, head];
    for (const object of searchList) {
      if (!isNew.has(object)) {
        if (!object.atStartup && !object.scope.includes(head) && dialect.widensScopes)
          object.scope = [...object.scope, head];
        continue;
      }
      const { dynamic } = object.file;
      load.added.push(object);
      object.scope = scope;
      object.isDeepBound = deep;
      object.isSymbolic = dynamic.isSymbolic && dialect.honoursSymbolic && !deep && object.role === "library";
      object.isLazy = Boolean(mode.lazy) && !dynamic.bindsNow && !dialect.alwaysBindsNow;
      object.isPinned = dynamic.neverUnloads;
    }
    dialect.checkRequirements(load.added, load);
    if (!this.isStatic) this.binder.schedule(load, scope);
    return load;
  }

  /** Returns the objects that were not global before. */
  private makeGlobal(head: LoadedObject): LoadedObject[] {
    const promoted = (head.searchList ?? []).filter((object) => !object.isGlobal);
    for (const object of promoted) object.isGlobal = true;
    if (head !== this.program) this.program.searchList = [...this.globals, ...promoted];
    return promoted;
  }

  private remove(removed: ReadonlySet<LoadedObject>): void {
    if (removed.size === 0) return;
    this.objects.replace(this.objects.all.filter((object) => !removed.has(object)));
    this.program.searchList = this.globals.filter((object) => !removed.has(object));
    this.binder.forget(removed);
    this.resolver.uniques.forget(removed);
    for (const survivor of this.objects.all) detach(survivor, removed);
  }

  private withoutFile(role: "empty-program" | "vdso", path: string, needed: string[] = []): LoadedObject {
    const dependencies = needed.map((name) => ({ name, kind: "needed" }) as const);
    return new LoadedObject(
      role,
      { tree: this.system.tree, path },
      ElfFile.blank(this.rtld.header),
      null,
      dependencies,
    );
  }
}

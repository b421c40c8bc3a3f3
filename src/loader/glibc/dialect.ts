import { CALL, type Reference, type Request } from "../binding/references";
import type { Context, Dialect, LibraryRequest, Messages, Preload, RejectionLog } from "../dialect";
import type { Definition, Failure, Found, Load, LoadedObject, SearchResult, Step } from "../model";
import { bindingFault } from "./binding-faults";
import { judgeSegments, needsExecutableStack } from "./candidate";
import { sortByMoving, sortDepthFirst } from "./constructor-order";
import { matchSymbol } from "./match";
import { glibcMessages } from "./messages";
import { listPreloads } from "./preloads";
import { checkRequirements } from "./requirements";
import { badLibrary, GlibcSearch } from "./search";

export class GlibcDialect implements Dialect {
  readonly hasGnuScopes = true;
  readonly hasDlvsym = true;
  readonly unloads = true;
  readonly bindsAtCallTime = true;
  readonly bindsCallsFirst = false;
  readonly deferrable = CALL;
  /** The true room is a little under this, and depends on alignment and on what libc has opened itself. */
  readonly staticTlsRoom = 2048;
  readonly libcName = "libc.so.6";
  readonly weakGivesWay: boolean;
  readonly alwaysBindsNow: boolean;
  readonly messages: Messages;
  private readonly searcher: GlibcSearch;

  constructor(private readonly context: Context) {
    const { variables, secure } = context.system;
    this.weakGivesWay = variables.LD_DYNAMIC_WEAK !== undefined && !secure;
    this.alwaysBindsNow = Boolean(variables.LD_BIND_NOW) && !(secure && context.rtld.rules.secureIgnoresBindNow);
    this.messages = glibcMessages(context);
    this.searcher = new GlibcSearch(context);
  }

  preloads(): Preload[] {
    return listPreloads(this.context);
  }

  search(request: LibraryRequest, steps: Step[]): SearchResult | null {
    return this.searcher.search(request, steps);
  }

  sameFile({ file }: Found, { name }: LibraryRequest): LoadedObject | undefined {
    const { objects } = this.context;
    const object = objects.withId(file.status.id);
    if (object) objects.addName(object, name);
    return object;
  }

  refusal(found: Found, request: LibraryRequest, atStartup: boolean): Failure | null {
    const { rtld, objects } = this.context;
    const { elf } = found.file;
    const fault = judgeSegments(elf, rtld, !atStartup);
    if (fault) return badLibrary(request, found, request.name, fault);
    if (atStartup || !rtld.rules.refusesExecutableStack || !needsExecutableStack(elf)) return null;
    if (hasExecutableStack(objects.all)) return null;
    const stack = {
      reason: "cannot enable executable stack as shared object requires",
      cause: "needs an executable stack",
    };
    return { ...badLibrary(request, found, request.name, stack, "EINVAL"), kind: "executable-stack" };
  }

  name(object: LoadedObject, requestedAs: string): void {
    const { path, role, file } = object;
    const other = role === "loader" ? file.dynamic.soname : requestedAs;
    // The loader does not know the program by its path.
    for (const name of object.isProgram ? [""] : [path, other ?? path]) this.context.objects.addName(object, name);
  }

  checkRequirements(objects: readonly LoadedObject[], load: Load): void {
    checkRequirements(objects, load, this.context);
  }

  constructorOrder(searchList: readonly LoadedObject[]): LoadedObject[] {
    const { rtld, system } = this.context;
    const chosen = /glibc\.rtld\.dynamic_sort=([12])/.exec(system.variables.GLIBC_TUNABLES ?? "")?.[1];
    return rtld.rules.sortsDepthFirst && chosen !== "1" ? sortDepthFirst(searchList) : sortByMoving(searchList);
  }

  relocationOrder(added: readonly LoadedObject[]): readonly LoadedObject[] {
    const { relocatesLibcFirst } = this.context.rtld.rules;
    const rank = ({ role, file }: LoadedObject): number =>
      role === "loader" ? 1 : relocatesLibcFirst && file.dynamic.soname === this.libcName ? -1 : 0;
    return added.toSorted((a, b) => rank(a) - rank(b));
  }

  match(object: LoadedObject, request: Request, log?: RejectionLog): number {
    return matchSymbol(object.file, request, this.context.rtld.rules, log);
  }

  bindingFault(from: LoadedObject, reference: Reference, to: Definition): Failure | null {
    return bindingFault(from, reference, to, this.context);
  }

  /** Only the list of the caller's root, which for an opened library is never the global one. */
  after(caller: LoadedObject): LoadedObject[] {
    const list = (caller.role === "loader" ? this.context.program : caller.root).searchList ?? [];
    return list.slice(list.indexOf(caller) + 1);
  }
}

/** Whether the program or a library loaded with it has already made the stack executable. */
export function hasExecutableStack(objects: readonly LoadedObject[]): boolean {
  return objects.some(({ atStartup, id, file }) => atStartup && id !== null && needsExecutableStack(file));
}

// The model's Process behind the conventions of <dlfcn.h>: numeric flags, opaque handles and dlerror.

import { remembered } from "../base/collections";
import { InspectError } from "../base/errors";
import { bindingRecord, listBindings } from "../commands/bindings";
import { describeFailure } from "../diagnosis/wording";
import { symbolAt } from "../loader/address";
import type { Mode } from "../loader/mode";
import type { Failure, LoadedObject } from "../loader/model";
import type { Process as Model } from "../loader/process";
import { recordOf } from "../symbols/definition";
import * as api from "./types";

const BINDING_FLAGS = api.RTLD_LAZY | api.RTLD_NOW;
const KNOWN_FLAGS = BINDING_FLAGS | api.RTLD_NOLOAD | api.RTLD_DEEPBIND | api.RTLD_GLOBAL | api.RTLD_NODELETE;

function modeOf(flags: number): Mode {
  const has = (flag: number): boolean => (flags & flag) !== 0;
  return {
    lazy: has(api.RTLD_LAZY),
    global: has(api.RTLD_GLOBAL),
    deepbind: has(api.RTLD_DEEPBIND),
    noload: has(api.RTLD_NOLOAD),
    nodelete: has(api.RTLD_NODELETE),
  };
}

export class Dlfcn implements api.Process {
  readonly #model: Model;
  readonly #handles = new Map<LoadedObject, api.Handle>();
  readonly #objects = new Map<api.Handle, LoadedObject>();
  #error: string | null = null;
  readonly startError: string | null;

  constructor(model: Model) {
    this.#model = model;
    const [failure] = model.failuresOf(model.startup);
    this.startError = failure ? this.#errorOf(failure) : null;
  }

  objects(): api.Handle[] {
    const isListed = ({ id, role, loadedBy }: LoadedObject): boolean =>
      id !== null && (role !== "loader" || loadedBy !== null);
    return this.#model.objects.all.filter(isListed).map((object) => this.#handleOf(object));
  }

  dlopen(name: string | null, flags: number, caller?: api.Handle): api.Handle | null {
    const model = this.#model;
    this.#error = model.dialect.messages.badMode(
      name ?? "",
      (flags & ~KNOWN_FLAGS) !== 0,
      (flags & BINDING_FLAGS) === 0,
    );
    if (this.#error !== null) return null;
    if (name === null) {
      model.program.openCount++;
      return this.#handleOf(model.program);
    }
    return this.#model.system.files.closing(() => {
      const load = model.dlopen(name, modeOf(flags), this.#objectOf(caller));
      const [failure] = model.failuresOf(load);
      if (!failure) return load.request.object && this.#handleOf(load.request.object);
      model.rollBack(load);
      this.#error = this.#errorOf(failure);
      return null;
    });
  }

  dlsym(handle: api.Handle | api.PseudoHandle, symbol: string, caller?: api.Handle): api.Definition | null {
    return this.#lookUp(handle, symbol, null, caller);
  }

  dlvsym(
    handle: api.Handle | api.PseudoHandle,
    symbol: string,
    version: string,
    caller?: api.Handle,
  ): api.Definition | null {
    if (!this.#model.dialect.hasDlvsym) throw new InspectError("unsupported", "musl has no dlvsym");
    return this.#lookUp(handle, symbol, version, caller);
  }

  dlclose(handle: api.Handle): number {
    const failure = this.#model.system.files.closing(() => this.#model.dlclose(this.#objectOf(handle)));
    this.#error = failure && this.#errorOf(failure);
    return failure ? -1 : 0;
  }

  dladdr(handle: api.Handle, offset: number): api.AddressInfo | null {
    const object = this.#objectOf(handle);
    const { isMapped, symbol } = this.#model.system.files.closing(() => symbolAt(object.file, offset));
    if (!isMapped) return null;
    if (symbol === 0) return { path: object.path, symbol: null, definition: null };
    return this.#model.system.files.closing(() => ({
      path: object.path,
      symbol: object.file.symbols.name(symbol),
      definition: recordOf({ object, symbol }),
    }));
  }

  dlerror(): string | null {
    const error = this.#error;
    this.#error = null;
    return error;
  }

  bindings(): api.Binding[] {
    return this.#model.system.files.closing(() => Array.from(listBindings(this.#model, {}), bindingRecord));
  }

  #lookUp(
    handle: api.Handle | api.PseudoHandle,
    symbol: string,
    version: string | null,
    caller?: api.Handle,
  ): api.Definition | null {
    const kind = handle === api.RTLD_DEFAULT ? "default" : handle === api.RTLD_NEXT ? "next" : "handle";
    if (typeof handle !== "string" && !handle)
      throw new InspectError("usage", "the handle is null; test what dlopen returned");
    const object = this.#objectOf(typeof handle === "string" ? caller : handle);
    return this.#model.system.files.closing(() => {
      const { definition, error } = this.#model.dlsym({ kind, object }, symbol, version);
      this.#error = error;
      return recordOf(definition);
    });
  }

  /** RTLD_NOLOAD fails with no error. Where the real loader would crash instead of explaining, we explain. */
  #errorOf(failure: Failure): string | null {
    const message = this.#model.messageOf(failure);
    return failure.kind === "not-loaded" ? message : (message ?? describeFailure(failure));
  }

  #handleOf(object: LoadedObject): api.Handle {
    const handle = remembered(this.#handles, object, () => Object.freeze({ path: object.path }));
    this.#objects.set(handle, object);
    return handle;
  }

  #objectOf(handle: api.Handle | undefined): LoadedObject {
    const object = handle === undefined ? this.#model.program : this.#objects.get(handle);
    if (object && this.#model.objects.has(object)) return object;
    throw new InspectError("usage", "the handle is not that of an object loaded in this process");
  }
}

// The library's public types. They name nothing internal, because whatever is exported must keep working.

export interface SystemOptions {
  /** Model the system under this folder, not this machine. */
  readonly root?: string;
  /** The process's environment, such as LD_LIBRARY_PATH and LD_PRELOAD. Empty unless given. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Another ld.so.cache, or false for none. */
  readonly cache?: string | false;
  /** The CPU's glibc-hwcaps levels, such as `["x86-64-v2"]`. */
  readonly hwcaps?: readonly string[];
  readonly platform?: string;
  /** The kernel's page size in bytes. */
  readonly pageSize?: number;
  readonly secure?: boolean;
}

export interface System {
  /** Starts a program or, with none, an empty one that links only libc. */
  start(program?: string): Process;
}

/** A loaded object. As with dlopen, one object always has the same handle. */
export interface Handle {
  /** As the loader would name it. */
  readonly path: string;
}

export interface Definition {
  readonly path: string;
  readonly version: string | null;
  /** `st_value`, in hexadecimal. */
  readonly value: string;
  readonly size: number;
  readonly type: string;
  readonly binding: string;
}

export interface Binding {
  readonly from: string;
  readonly symbol: string;
  readonly version: string | null;
  readonly definition: Definition | null;
  readonly weak: boolean;
}

export interface AddressInfo {
  readonly path: string;
  readonly symbol: string | null;
  readonly definition: Definition | null;
}

/** RTLD_DEFAULT or RTLD_NEXT. */
export type PseudoHandle = "RTLD_DEFAULT" | "RTLD_NEXT";

/** In each call, `caller` is the object whose code makes it. The default is the program. */
export interface Process {
  /** Why the program would not start, or null. The calls below work either way. */
  readonly startError: string | null;
  /** The objects that are loaded now, in load order. The default namespace is the program's. */
  objects(namespace?: number): Handle[];
  dlopen(name: string | null, flags: number, caller?: Handle): Handle | null;
  /** Opens it in a namespace: LM_ID_BASE, one that `namespaceOf` gave, or with LM_ID_NEWLM a new one. */
  dlmopen(namespace: number, name: string | null, flags: number, caller?: Handle): Handle | null;
  /** What dlinfo gives for RTLD_DI_LMID. */
  namespaceOf(handle: Handle): number;
  dlsym(handle: Handle | PseudoHandle, symbol: string, caller?: Handle): Definition | null;
  dlvsym(handle: Handle | PseudoHandle, symbol: string, version: string, caller?: Handle): Definition | null;
  /** Returns 0, or -1 on failure. */
  dlclose(handle: Handle): number;
  /** `offset` counts from the object's load address, as a definition's `value` does. Null if the object does not cover it. */
  dladdr(handle: Handle, offset: number | bigint | string): AddressInfo | null;
  /** The error of the last call, once. */
  dlerror(): string | null;
  /** Where every reference of every object in the program's namespace binds. */
  bindings(): Binding[];
}

// These have x86's values whatever is modelled.
export const RTLD_LAZY = 0x1;
export const RTLD_NOW = 0x2;
export const RTLD_NOLOAD = 0x4;
export const RTLD_DEEPBIND = 0x8;
export const RTLD_GLOBAL = 0x100;
export const RTLD_LOCAL = 0;
export const RTLD_NODELETE = 0x1000;
export const LM_ID_BASE = 0;
export const LM_ID_NEWLM = -1;
export const RTLD_DEFAULT = "RTLD_DEFAULT";
export const RTLD_NEXT = "RTLD_NEXT";

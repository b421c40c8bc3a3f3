// Every way in which a load can fail, as data. A failure holds no sentence: the loader's own words for it
// come from its libc's table (glibc/messages.ts, musl/messages.ts), and ours from diagnosis/.
//
// A new reason to refuse a file is a new member of `Fault`, raised with `badLibrary`. Something that users
// should be able to name or ignore by itself is a new member of `Failure`, since `kind` is also the name of
// a rule. Either way the compiler then points at each table that must word it. It does not point at
// `losesLibrary` and `identityOf` in outcome.ts, so look at those too. In glibc, these are the callers of
// _dl_signal_error.

import type { Errno } from "../files/errno";
import type { StoredFile } from "../files/file-store";
import type { Location } from "../files/file-tree";
import type { Reference } from "./binding/references";
import type { LoadedObject } from "./model";
import type { Step } from "./search/attempts";
import type { Placed } from "./tls/static-tls";

/** What any failure may say. Each kind below makes certain those that it always has. */
interface Facts {
  /** The object that asked for what failed. */
  readonly requester: LoadedObject;
  /** The library, as it was asked for. */
  readonly library?: string;
  /** What the search for it tried. */
  readonly steps?: readonly Step[];
  /** The file that stopped the search. */
  readonly badFile?: Location;
  /** The object that lacks the version, or whose definition is at fault. */
  readonly provider?: LoadedObject;
  readonly version?: string;
  readonly reference?: Reference;
  /** It stops the program from starting. The loader words that differently from a failed call. */
  readonly atStartup?: boolean;
}

export interface MissingLibrary extends Facts {
  readonly kind: "missing-library";
  readonly library: string;
  /** The error of the last path tried, or null if none was. */
  readonly errno: Errno | null;
  /** A 32-bit file was passed over in a 64-bit process, or the reverse. glibc then reports that instead. */
  readonly sawOtherClass: boolean;
}

export interface MissingInterpreter extends Facts {
  readonly kind: "missing-interpreter";
  readonly library: string;
  /** `foreign` is anything but an ELF file for the program's machine. `library` is such a file, and no loader. */
  readonly obstacle: "absent" | "not-executable" | "foreign" | "library";
}

export interface BadLibrary extends Facts {
  readonly kind: "bad-library";
  readonly fault: Fault;
}

export interface MissingVersion extends Facts {
  readonly kind: "missing-version";
  readonly library: string;
  readonly provider: LoadedObject;
  readonly version: string;
  /** The provider has no version table at all, which older loaders meet with an assertion. */
  readonly isUnversioned: boolean;
}

export interface UndefinedSymbol extends Facts {
  readonly kind: "undefined-symbol";
  readonly reference: Reference;
  /** The scope in which the reference found nothing. */
  readonly searched: readonly LoadedObject[];
}

/** Why a module gets no place in static TLS. */
export type TlsShortage =
  /** `needed` includes the padding that aligns it. `takers` are the modules opened earlier that have a place. */
  | { readonly kind: "room"; readonly needed: number; readonly left: number; readonly takers: readonly Placed[] }
  | { readonly kind: "alignment"; readonly needed: number; readonly most: number }
  | { readonly kind: "already-dynamic" | "no-surplus" };

export interface StaticTlsFailure extends Facts {
  readonly kind: "static-tls";
  /** The object whose thread-local data found no room. */
  readonly provider: LoadedObject;
  /** The variable that the requester names, or "" if it reaches its own data without a name. */
  readonly symbol: string;
  /** How many of the requester's relocations come before the one that failed. */
  readonly position: number;
  readonly shortage: TlsShortage;
  /** A value of glibc.rtld.optional_static_tls under which the load fits. Null where that tunable cannot help. */
  readonly sufficientBudget: number | null;
  /** The process has an auditor, so loading the module at start-up makes no room for it. */
  readonly isAudited: boolean;
}

export interface ExecutableStack extends Facts {
  readonly kind: "executable-stack";
  readonly library: string;
  readonly badFile: Location;
}

/** RTLD_NOLOAD found a file that is not loaded. */
export interface NotLoaded extends Facts {
  readonly kind: "not-loaded";
  readonly library: string;
  readonly found: Location;
}

/** dlclose was called once more than dlopen. */
export interface NotOpen extends Facts {
  readonly kind: "not-open";
  readonly closed: LoadedObject;
}

export type Failure =
  | MissingLibrary
  | MissingInterpreter
  | BadLibrary
  | MissingVersion
  | UndefinedSymbol
  | StaticTlsFailure
  | ExecutableStack
  | NotLoaded
  | NotOpen;

export type FailureKind = Failure["kind"];
export type FailureOf<Kind extends FailureKind> = Extract<Failure, { kind: Kind }>;

/** Faults of the file that a search ended at, or of the program. The failure's `badFile` is that file. */
export type FileFault =
  | { readonly kind: "folder" | "special-file" }
  | { readonly kind: "unopenable"; readonly errno: Errno }
  /** `too-short` is shorter than an ELF header, whatever it begins with. */
  | { readonly kind: "too-short" | "not-elf"; readonly file: StoredFile }
  | { readonly kind: "byte-order" | "ident-version" | "os-abi" | "abi-version" | "ident-padding" | "elf-version" }
  | { readonly kind: "not-shared" | "phentsize" | "cut-headers" }
  /** Only musl stops at these. glibc passes over such a file. */
  | { readonly kind: "other-encoding" | "other-machine"; readonly architecture: string }
  /** The file was linked for smaller pages than these. */
  | { readonly kind: "misaligned-segment" | "small-alignment" | "overlapping-segments"; readonly pageSize: number }
  /** A segment's address and offset do not agree as far as its own `p_align` says. */
  | { readonly kind: "overstated-alignment" }
  | { readonly kind: "noexec-mount"; readonly mount: string }
  /** It is the libc of another glibc release than the loader's. */
  | {
      readonly kind: "other-release";
      readonly release: string;
      readonly loader: string;
      readonly loaderRelease: string;
    }
  | { readonly kind: "no-segments" | "no-dynamic-section" }
  | { readonly kind: "executable" | "pie" | "no-dlopen" }
  /** The loader does not check for this, and crashes. `detail` is what our reader found. */
  | { readonly kind: "damaged"; readonly detail: string };

/** Faults of an object that is already mapped, which is the failure's `requester`. */
export type ObjectFault =
  | { readonly kind: "token-in-secure-mode" }
  /** A version need names a library that is not loaded. */
  | { readonly kind: "need-without-library" }
  | { readonly kind: "relr-without-marker" }
  /** `level` is 2 for x86-64-v2. */
  | { readonly kind: "isa-level"; readonly level: number }
  | { readonly kind: "opened-filter" }
  /** Each auditor takes a namespace, and the tunable glibc.rtld.nns has left only `most`. */
  | { readonly kind: "too-many-auditors"; readonly count: number; readonly most: number }
  /** `inLazyTable`: it is among calls that are bound lazily, where fewer types are allowed. */
  | { readonly kind: "unknown-relocation"; readonly type: number; readonly inLazyTable: boolean }
  | { readonly kind: "ignored-relocations"; readonly format: "relr" | "android" }
  /** musl does not make a program's code writable to relocate it. */
  | { readonly kind: "text-relocations" }
  /** `definer` holds the symbol that the failure's `reference` binds to. */
  | { readonly kind: "early-ifunc" | "direct-extern-access"; readonly definer: LoadedObject }
  /** musl writes a binding that it had put off into memory that has since become read-only. */
  | { readonly kind: "late-write" };

export type Fault = FileFault | ObjectFault;

export function badLibrary(fault: Fault, facts: Facts): BadLibrary {
  return { kind: "bad-library", fault, ...facts };
}

/** The name of the symbol whose reference failed, if one did. */
export function symbolOf({ requester, reference }: Failure): string | null {
  return reference ? requester.file.symbols.name(reference.symbol) : null;
}

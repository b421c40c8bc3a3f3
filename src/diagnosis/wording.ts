// The model's records in our own words: failures, the steps of a search, and why a path or a preload was
// passed over. The loader's words for a failure come from its dialect.

import { errnoText } from "../files/errno";
import { describeNonElf } from "../files/non-elf";
import type { DroppedPreload } from "../loader/dialect";
import { type BadLibrary, type Failure, type FileFault, symbolOf } from "../loader/failure";
import type { AttemptReason, StepNote } from "../loader/search/attempts";
import { describeShortage } from "./static-tls";

/** What is wrong with a file, to follow its name. */
function describeFile(fault: FileFault): string {
  switch (fault.kind) {
    case "folder":
      return "is a folder";
    case "special-file":
      return "is a FIFO, socket or device, on which the loader fails or hangs";
    case "unopenable":
      return "cannot be opened";
    case "too-short":
    case "not-elf":
      return fault.file.isElf ? "is truncated" : describeNonElf(fault.file.source);
    case "cut-headers":
      return "is truncated";
    case "byte-order":
      return "has the other byte order";
    case "os-abi":
      return "was built for another operating system";
    case "ident-version":
    case "abi-version":
    case "ident-padding":
    case "elf-version":
    case "phentsize":
      return "has an ELF header that this loader refuses";
    case "not-shared":
      return "is not a shared library";
    case "other-encoding":
    case "other-machine":
      return `is built for ${fault.architecture}`;
    case "misaligned-segment":
    case "small-alignment":
    case "overlapping-segments":
      return `has segments that are not aligned for pages of ${fault.pageSize} bytes`;
    case "overstated-alignment":
      return "has a segment that is less aligned than its header says, which glibc before 2.35 refuses";
    case "noexec-mount":
      return `is on ${fault.mount}, which is mounted noexec`;
    case "other-release":
      return `is glibc ${fault.release}, and cannot work with the loader ${fault.loader}, which is glibc ${fault.loaderRelease}`;
    case "no-segments":
      return "has no segments";
    case "no-dynamic-section":
      return "has no dynamic section, like a separate debug file";
    case "executable":
    case "pie":
      return "is a program, not a shared library";
    case "no-dlopen":
      return "was linked with -z nodlopen";
    case "damaged":
      return fault.detail;
  }
}

function describeBadLibrary(failure: BadLibrary): string {
  const { fault, library, badFile } = failure;
  const { path } = failure.requester;
  switch (fault.kind) {
    case "token-in-secure-mode":
      return `secure mode forbids a token in the library name ${library}`;
    case "need-without-library":
      return `${path} needs versions of ${library}, but no library is loaded under that name`;
    case "relr-without-marker":
      return `${path} has packed relocations without the version that marks them; link it with -z pack-relative-relocs`;
    case "isa-level":
      return `${path} needs an x86-64-v${fault.level} CPU; --hwcaps sets the CPU that is assumed`;
    case "opened-filter":
      return `${path} is a filter, and before glibc 2.32 the loader crashes or aborts when one is opened`;
    case "too-many-auditors":
      return `glibc.rtld.nns leaves namespaces for ${fault.most} auditors, and ${path} has ${fault.count}`;
    case "early-ifunc":
      return `${path} binds to the program's IFUNC ${symbolOf(failure)} before the program is relocated`;
    case "direct-extern-access":
      return `${fault.definer.path} forbids a copy of its protected ${symbolOf(failure)}; build the program with -mno-direct-extern-access`;
    case "unknown-relocation":
      return fault.inLazyTable
        ? `${path} has a relocation of type ${fault.type} among its calls, which lazy binding refuses`
        : `${path} has a relocation of type ${fault.type}, which this loader does not support`;
    case "ignored-relocations":
      return `${path} has relocations packed ${fault.format === "relr" ? "as DT_RELR" : "in Android's format"}, which this loader ignores, so it crashes or uses wrong pointers`;
    case "text-relocations":
      return `${path} has relocations in its code, on which musl's loader crashes`;
    case "late-write":
      return `the loader crashes as it binds ${symbolOf(failure)} late in ${path}; open its provider first`;
    default:
      return `${badFile?.path}${fault.kind === "damaged" ? ":" : ""} ${describeFile(fault)}`;
  }
}

const INTERPRETER_OBSTACLES = {
  absent: 'is missing or unusable, which usually shows as "No such file or directory"',
  "not-executable": 'is not executable, so running it says "Permission denied"',
  foreign:
    'is no ELF file for its machine, so running it says "Accessing a corrupted shared library" or "Input/output error"',
  library: "is a library and not a loader, so running it crashes",
};

/** What is wrong, as a sentence without its full stop. */
export function describeFailure(failure: Failure): string {
  switch (failure.kind) {
    case "missing-library":
      // The loader has the same words for a file that is there and does not suit.
      return failure.library.includes("/") && failure.steps?.[0]?.attempts[0]?.outcome === "skipped"
        ? `${failure.library} cannot be used`
        : `${failure.library} is not found`;
    case "missing-interpreter":
      return `its interpreter ${failure.library} ${INTERPRETER_OBSTACLES[failure.obstacle]}`;
    case "bad-library":
      return describeBadLibrary(failure);
    case "missing-version":
      return failure.isUnversioned
        ? `${failure.provider.path} has no versions at all, and ${failure.version} is needed of it`
        : `${failure.provider.path} does not define version ${failure.version}`;
    case "undefined-symbol":
      return `nothing in its scope defines ${symbolOf(failure)}`;
    case "static-tls":
      return describeShortage(failure);
    case "executable-stack":
      return `${failure.badFile.path} needs an executable stack`;
    case "not-loaded":
      return `${failure.found.path} is not loaded yet, and RTLD_NOLOAD forbids loading it`;
    case "not-open":
      return `${failure.closed.path} is not open`;
  }
}

export function describeNote(note: StepNote): string {
  switch (note.kind) {
    case "none":
      return "none";
    case "not-set":
      return "not set";
    case "cancelled-by-runpath":
      return `cancelled by the RUNPATH of ${note.owner.shortName}`;
    case "secure-mode":
      return "ignored in secure mode";
    case "secure-preload":
      return "not used for a preload in secure mode";
    case "no-cache":
      return note.why;
    case "no-entry":
      return "no entry";
    case "nodefaultlib":
      return "cancelled by -z nodefaultlib";
    case "nodefaultlib-entry":
      return `${note.path} is refused because of -z nodefaultlib`;
    case "token-without-value":
      return "a token in it has no value";
    case "left-out":
      return `left out: ${note.elements.join(", ")}`;
    case "void-run-path":
      return "void: musl cannot expand a $ in it";
  }
}

export function describeReason(reason: AttemptReason): string {
  switch (reason.kind) {
    case "errno":
      return errnoText(reason.errno);
    case "fault":
      return `it ${describeFile(reason.fault)}`;
    case "other-class":
      return `it is ${reason.bits}-bit`;
    case "other-machine":
      return `it is built for ${reason.architecture}`;
    case "other-kernel":
      return reason.release
        ? `it is marked for Linux ${reason.release} or later`
        : "it is marked for another kernel than Linux";
    case "other-abi":
      return "it is built for another ABI";
    case "not-set-user-id":
      return "secure mode preloads only set-user-ID files";
    case "root-folder-forgotten":
      return "this glibc gives up on / after one miss";
  }
}

const DROPPED: Record<DroppedPreload, string> = {
  "name-too-long": "its name is too long",
  "secure-path": "secure mode drops every LD_PRELOAD entry that has a /",
  "secure-mode": "secure mode ignores LD_PRELOAD",
};

export function describeDropped(why: DroppedPreload): string {
  return DROPPED[why];
}

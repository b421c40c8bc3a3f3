// Each cause as a sentence, and the advice that goes with it when no fix has been shown to work.

import { baseName, folderOf } from "../../base/names";
import { listed } from "../../base/phrases";
import { shellWord } from "../../base/shell";
import type { FailureKind, Fault } from "../../loader/failure";
import type { LoadedObject } from "../../loader/model";
import { versionSuffix } from "../../symbols/definition";
import { demangle } from "../../symbols/demangle";
import type { Cause, CauseOf, Concealment, Export, Slip } from "../cause";
import { describeNote, describeReason } from "../wording";
import { linkingWith } from "./fixes";
import { describeOtherLibc } from "./libc";
import { adviceOnFault, adviceOnStaticTls } from "./refusals";
import { sourceOf, VIA_NAMES } from "./sources";

export const STATIC_TLS_FIX =
  "Build it with -ftls-model=global-dynamic, or link the program with it so that it loads at start-up.";
export const EXECUTABLE_STACK_FIX =
  "Link it with -Wl,-z,noexecstack, and give each assembly file a .note.GNU-stack section.";

const ONLY_LIBRARIES = "Only a library, built with -shared, can be loaded.";

const ADVICE_BY_FAILURE: Partial<Record<FailureKind | Fault["kind"], string>> = {
  "executable-stack": EXECUTABLE_STACK_FIX,
  "not-loaded": "Open it earlier with --dlopen, or leave out noload.",
  "not-open": "Each dlclose needs a dlopen of its own.",
  "no-dlopen": "Link the program with it, or relink it without -z nodlopen.",
  executable: `${ONLY_LIBRARIES} To start a program, give it without --program.`,
  pie: `${ONLY_LIBRARIES} To start a program, give it without --program.`,
  "not-shared": ONLY_LIBRARIES,
  "token-in-secure-mode": "Give the library a plain SONAME, and the program an absolute run path.",
  "early-ifunc": "Move the IFUNC into a library, or link its user without -z now.",
};

const VERSION_SCRIPT = "If a version script made it local, list it under global: there.";
const DEFAULT_VISIBILITY = '__attribute__((visibility("default")))';

const CONCEALMENTS: Record<Concealment, readonly [string, string]> = {
  "not-dynamic": ["does not export it", "Link the program with -rdynamic."],
  static: ["it is static", "Drop static."],
  hidden: ["it is hidden", `Give it ${DEFAULT_VISIBILITY}.`],
  "script-or-hidden": ["the linker made it local", `${VERSION_SCRIPT} If it is hidden, give it ${DEFAULT_VISIBILITY}.`],
  "script-or-static": ["it is local", `${VERSION_SCRIPT} If it is static, drop that.`],
};

const LINK_STATES = {
  absent: "is missing",
  dangling: "leads nowhere",
  flattened: "has become a plain file, as in a zip file or a Git checkout",
};

const SLIPS: Record<Slip, string> = {
  unexpanded: "was not expanded by a shell, and the loader takes it as it stands",
  file: "is a file, where a folder is wanted",
  "stray-characters":
    "has a quote, a space or a carriage return at one end, which the loader takes for part of the name",
};

const listOf = (owner: LoadedObject | null): string =>
  owner ? `the run path of ${owner.shortName}` : "LD_LIBRARY_PATH";

/** What was found, and what to do. Either may be empty. */
type Words = readonly [finding: string, advice?: string];

function formsOf({ file }: LoadedObject, symbols: readonly number[]): string {
  return listed(symbols.map((symbol) => file.symbols.name(symbol) + versionSuffix(file, symbol)));
}

function readably({ name }: Export): string {
  return `${demangle(name)} (${name})`;
}

function whyItWon({ loaded, goodVia, requester }: CauseOf<"shadowed">): string {
  const edge = loaded.loadedBy;
  if (edge?.kind === "preload") return `${loaded.path} is preloaded under that name`;
  if (goodVia === null) return `no search path leads there, and ${loaded.path} is loaded`;
  const earlier = edge?.requester;
  if (earlier && earlier !== requester && loaded.via !== "library-path")
    return `${earlier.shortName} had already loaded ${loaded.path} under that name`;
  const order =
    loaded.via === goodVia
      ? `it comes first in ${VIA_NAMES[goodVia]}`
      : `${sourceOf(loaded)} comes before ${VIA_NAMES[goodVia]}`;
  return `${loaded.path} is loaded instead, since ${order}`;
}

function ofAttempt({ attempt: { path, outcome, reason } }: CauseOf<"passed-over">): Words {
  const why = reason ? describeReason(reason) : "";
  if (outcome === "skipped") return [`${path} was skipped: ${why}.`, "Install a build that suits this process."];
  if (outcome === "abandoned")
    return [`The rest of the list was given up at ${path}: ${why}.`, "Repair that element, or take it off the list."];
  return [`${path} cannot be read by this user.`, "Check its permissions, and those of the folders above it."];
}

function ofOtherVersions({ object, symbols, from }: CauseOf<"other-versions">): Words {
  const { path, file } = object;
  const [first = 0] = symbols;
  const forms = formsOf(object, symbols);
  // A link editor does not see a hidden version either, so relinking would change nothing.
  if (from && symbols.every((symbol) => file.hasHiddenVersion(symbol)))
    return [
      `${path} has only ${forms}, which it keeps for files that were linked with an older build.`,
      `Compile all of ${from.shortName} again with this build's headers, its static libraries included.`,
    ];
  if (from)
    return [
      `${path} has only ${forms}.`,
      `Relink ${from.shortName} against this build, or load the one that it was linked with.`,
    ];
  if (!file.versionOf(first))
    return [`${path} defines ${forms} with no version, so dlvsym cannot match it.`, "Use dlsym."];
  return [`${path} has ${forms}.`, `Ask for ${symbols.length > 1 ? "one of those" : "that version"}.`];
}

function ofHiddenVersion({ object, symbols, hasDlvsym }: CauseOf<"hidden-version">): Words {
  const finding = `${object.path} has only the hidden ${formsOf(object, symbols)}, which`;
  if (!hasDlvsym) return [`${finding} musl never sees.`, "Make it the default version."];
  return [`${finding} dlsym passes over.`, `Use dlvsym: ask for ${formsOf(object, symbols.slice(0, 1))}.`];
}

function ofUnbindable({ definition: { object, name }, why }: CauseOf<"unbindable">): Words {
  if (why === "local") return [`${object.path} lists ${name} as hidden or local.`, "Give it default visibility."];
  if (why === "no-value")
    return [`${object.path} defines ${name} with the value 0, which this loader takes for no definition.`];
  const how = why === "ifunc" ? "as an IFUNC" : "with a type";
  return [
    `${object.path} defines ${name} ${how} that this loader does not support.`,
    "Make it a plain function or variable.",
  ];
}

type Table = { readonly [Kind in Cause["kind"]]: (cause: CauseOf<Kind>) => Words };

const WORDS: Table = {
  "other-libc": ({ object, builtFor, runsOn }) => describeOtherLibc(object.path, builtFor, runsOn),
  "mixed-glibc": ({ part, release, loader, loaderRelease }) => [
    `${part.path} is from ${release ? `glibc ${release}` : "another glibc"}, but the loader ${loader} is from ${loaderRelease}. The parts of glibc work only with their own release.`,
    `Keep ${folderOf(part.path)} off the search path, or start the program with the ld.so that came with it.`,
  ],
  "old-glibc": ({ requester, highest, symbols }) => [
    `This system's glibc goes up to ${highest}, and ${requester.shortName} was built on a newer one${symbols.length > 0 ? ` (it needs that for ${listed(symbols)})` : ""}.`,
    "Rebuild it on a system as old as this one, or run it on a newer system or in a container. Do not replace the system's libc.",
  ],
  "loader-elsewhere": ({ loader }) => [
    `This system's loader is ${loader}.`,
    "Use a build of the program that was made for this system.",
  ],
  "loader-not-executable": ({ loader }) => [
    `${loader} is there, but may not be executed.`,
    "Give it execute permission.",
  ],
  "no-such-loader": ({ libc, architecture }) => [
    `It was built for ${libc} on ${architecture}, which this system lacks.`,
    "Install that loader, or name the right system with --root DIR.",
  ],
  "other-machine": ({ architecture, own }) => [
    `It was built for ${architecture}, and this system is ${own}.`,
    `Use a build for ${own}, or name the right system with --root DIR.`,
  ],
  "libc-internals": ({ libc, from }) => [
    `${from.shortName} was linked with a build of ${libc.shortName} that had it.`,
    `Rebuild ${from.shortName} on this system, or get a build that was made for it. Do not replace the system's libc.`,
  ],

  "secure-mode": ({ folder, via, program }) => [
    `Secure mode, in which a program with set-ID bits or capabilities runs, ignores ${via === "library-path" ? VIA_NAMES[via] : `$ORIGIN in the run path of ${program.shortName}`}. That is how it would be found in ${folder}. Only root should be able to write there.`,
    "Install the library in one of the system's folders.",
  ],
  "not-inherited": ({ folder, owner, requester }) => [
    `It is in ${folder}, on the RUNPATH of ${owner.shortName}, but RUNPATH is not inherited.`,
    `${requester.shortName} needs a run path of its own.`,
  ],
  "rpath-cancelled": ({ folder, owner, requester }) => [
    `It is in ${folder}, on the RPATH of ${owner.shortName}, but the RUNPATH of ${requester.shortName} cancels that.`,
  ],
  "missing-link": ({ file, link, state }) => [
    `${file.path} is there, but its link ${baseName(link)} ${LINK_STATES[state]}.`,
  ],
  "link-to-nothing": ({ link, target }) => [
    `${link} is a link to ${target}, which is not there. A copy of a link needs the file behind it too.`,
  ],
  "renamed-t64": ({ file }) => [
    `This system calls it ${baseName(file.path)}, for a change to time_t that leaves 64-bit machines as they were.`,
    "Rebuild against that name.",
  ],
  "not-in-cache": ({ file }) => [`${file.path} exists, but is not in ld.so.cache.`],
  "stale-cache": ({ path }) => [`ld.so.cache names ${path}, which is gone.`, "Reinstall it."],
  "passed-over": ofAttempt,
  "step-left-out": ({ via, note }) => [
    `A step of the search (${VIA_NAMES[via]}) did not apply: ${describeNote(note)}. deps --explain shows them all.`,
  ],
  "off-path": ({ file }) => [
    `${file.path} exists, but no search path leads there.`,
    "No change of search path was found to work, so it may be the wrong build.",
  ],
  "working-directory": ({ name }) => [
    "The loader does not look in the working directory.",
    `For the file that is there, write ./${name}.`,
  ],
  "other-majors": ({ name, others }) => [
    `This system has ${listed(others)}.`,
    /\.so\.\d/.test(name)
      ? `Install ${name}, or rebuild against the version that is here. A link between major versions is not safe.`
      : `Use the full name${name.endsWith(".so") ? ", or install the development package, which has the short one" : ""}.`,
  ],
  "needed-by-path": ({ requester, found }) => [
    `A name with a / is opened as it stands, with no search${found ? `, so ${found.path} is not seen` : ""}.`,
    `Give the library a SONAME and relink ${requester.shortName}.`,
  ],
  "no-such-path": ({ expanded, found }) => [
    expanded
      ? `With its tokens expanded, that is ${expanded}.`
      : "A name with a / is opened as it stands, with no search.",
    found ? `Did you mean ${found.path}?` : "Check the path.",
  ],
  "not-installed": ({ name }) => ["", `Install ${name}, or put its folder on a run path or on LD_LIBRARY_PATH.`],
  "lost-folder": ({ name, folder, requester }) => [
    `The run path of ${requester.shortName} leads to ${folder}, which is not there, so ${requester.shortName} may have been moved or installed without it.`,
    `Bring that folder back, as by reinstalling the package, or else install ${name}.`,
  ],
  "driver-library": ({ name }) => [
    `${name} comes with NVIDIA's driver, not with the CUDA toolkit, whose copy in stubs serves only for linking.`,
    "Install the driver, or give a container the host's, as docker run --gpus does.",
  ],
  "no-library-name": ({ name }) => [
    `${name} does not look like the name of a library, such as libm.so.6.`,
    `If it is a symbol, name its library first, or try: dlsym-inspect provides ${shellWord(name)}`,
  ],
  "expanded-path": ({ owner, written, expanded }) => [`${written}, in ${listOf(owner)}, means ${expanded}.`],
  "miswritten-path": ({ owner, written, slip, folder }) => [
    `It is in ${folder}, but ${written}, in ${listOf(owner)}, ${SLIPS[slip]}.`,
  ],
  "split-preload": ({ path }) => [
    `${path} is there, but the loader splits the list of preloads at spaces, however it is quoted.`,
    `Move or link it to a path without any. Or put its folder on LD_LIBRARY_PATH, and preload it by a name that has no space.`,
  ],
  "eaten-origin": ({ owner, written }) => [
    `The run path of ${owner.shortName} has ${written}, which is what make or the shell leaves of an unquoted $ORIGIN. In a makefile, write '$$ORIGIN'.`,
  ],

  "linker-script": ({ library }) => [
    "A linker script serves only at link time.",
    `Use ${library}, the library behind it.`,
  ],
  "in-the-way": ({ good }) => [`The search stops at this file, although ${good.path} comes later.`],
  "unusable-file": ({ file, isSystems }) => [
    "",
    isSystems
      ? `Reinstall the package that ${file.path} belongs to.`
      : `Replace ${file.path} with a whole build for this system.`,
  ],
  "stray-version-need": ({ requester, library }) => [
    `${library} is no longer among the needed libraries of ${requester.shortName}, but its version need was left, as patchelf --remove-needed does.`,
    `Relink ${requester.shortName}, or put the entry back once ${library} can be found.`,
  ],
  "unsuitable-build": ({ failure, libc }) => [
    "",
    adviceOnFault(failure, libc) ?? ADVICE_BY_FAILURE[failure.fault.kind],
  ],
  "no-static-tls": ({ failure }) => adviceOnStaticTls(failure),
  evident: ({ failure }) => ["", ADVICE_BY_FAILURE[failure]],

  shadowed: (cause) => [
    `${cause.good.path} has ${cause.version ?? "it"}, but ${whyItWon(cause)}.`,
    "The process needs one build that serves all its users, or the two need different SONAMEs.",
  ],
  "newer-unlinked": ({ loaded, good, link, version }) => [
    `${good.path} has ${version ?? "it"}, but no link named ${link} leads to it, so ${loaded.path} is loaded.`,
  ],
  outnumbered: ({ good, chosen, link, version }) => [
    `${good.path} has ${version ?? "it"}, but ${chosen.path} wins the name ${link}: ldconfig ${baseName(chosen.path) === link ? "does not replace a plain file" : "links that to the highest-numbered file"}.`,
    `Remove ${baseName(chosen.path)} and run ldconfig, or replace it with a build that has ${version ?? "the symbol"}.`,
  ],
  "old-library": ({ loaded, requester, highest }) => [
    highest
      ? `This ${loaded.shortName} goes up to ${highest}.`
      : `${requester.shortName} was linked with another build of ${loaded.shortName}.`,
    `Install ${highest ? "a newer" : "that"} ${loaded.shortName}, or rebuild ${requester.shortName} against this one.`,
  ],
  misnamed: ({ loaded, name, requester }) => [
    `${loaded.path} is really ${loaded.file.dynamic.soname}, linked or copied under another version's name.`,
    `Install the real ${name} in its place, or rebuild ${requester.shortName} against ${loaded.file.dynamic.soname}.`,
  ],
  "other-major": ({ loaded, good, requester }) => [
    `${good.path} has it, but the process has ${loaded.path}, another major version.`,
    `Build ${requester.shortName} with the headers and the library of one and the same version.`,
  ],
  "kindred-names": ({ loaded, prefix, requester }) => [
    `${loaded.path} ${prefix === null ? "should define it" : `has other names that begin with ${prefix}`}, so ${requester.shortName} was probably built against another version of it.`,
    `Install that version, or rebuild ${requester.shortName} against this one.`,
  ],

  "other-versions": ofOtherVersions,
  "hidden-version": ofHiddenVersion,
  unbindable: ofUnbindable,
  unexported: ({ definition: { object, name }, how }) => [
    `${object.path} defines ${name}, but ${CONCEALMENTS[how][0]}.`,
    CONCEALMENTS[how][1],
  ],
  "opened-local": ({ provider, from, isAssumed }) => [
    isAssumed
      ? `${provider.path} defines it, and is taken to have been opened with RTLD_LOCAL. That is a guess: if the process gave RTLD_GLOBAL, it is found, as --dlopen ${shellWord(`${provider.path},global`)} shows.`
      : `${provider.path} defines it, but was opened with RTLD_LOCAL.`,
    `${isAssumed ? "Otherwise open" : "Open"} it with RTLD_GLOBAL, or ${from ? `link ${from.shortName} with it` : "call dlsym on its own handle"}.`,
  ],
  "opened-late": ({ provider, from }) => [
    `${provider.path} defines it, but came too late for ${from.shortName}.`,
    `Open it earlier, or link ${from.shortName} with it.`,
  ],
  "not-searched": ({ provider }) => [
    `${provider.path} defines it and is loaded, but this lookup does not search it.`,
    "Look it up with RTLD_DEFAULT, or link with it.",
  ],
  "not-linked": ({ library, alternatives, from }) => [
    `It is in ${listed([library, ...alternatives])}, which ${alternatives.length > 0 ? "are" : "is"} not loaded.`,
    linkingWith(from.shortName, library),
  ],
  "in-other-library": ({ name, libraries }) => [
    `${name} is in ${listed(libraries)}, which ${libraries.length > 1 ? "are" : "is"} not loaded.`,
    `Open ${libraries[0]} itself, or link with it.`,
  ],
  "in-interpreter": ({ library, from, host }) => [
    `It is in ${library}, which is not loaded. An extension takes such names from the interpreter that loads it.`,
    `Load ${from.shortName} in that interpreter. If ${host.shortName} is meant to embed it: ${linkingWith(host.shortName, library).replace(/^L/, "l")}`,
  ],
  "sanitizer-runtime": ({ sanitizer, from }) => [
    `${from.shortName} was compiled with a sanitizer, whose runtime lib${sanitizer} is not loaded.`,
    "Link the program with the same -fsanitize flag, or preload that runtime.",
  ],
  "coverage-runtime": ({ flag, from }) => [
    `${from.shortName} was compiled for coverage or profiling, and linked without that runtime.`,
    `Link it with ${flag} too, or rebuild all its object files without.`,
  ],

  "mangled-definition": ({ twin: { object, name }, language }) => [
    `${object.path} exports ${name}, which is ${demangle(name)} in ${language}.`,
    language === "Rust" ? 'Mark it #[no_mangle] extern "C".' : 'Declare it extern "C".',
  ],
  "mangled-reference": ({ twin: { object, name } }) => [
    `${object.path} exports the C name ${name}.`,
    'Declare it extern "C" in the header that the C++ caller includes.',
  ],
  "cxx-abi": ({ twin, offered, wanted, from }) => [
    `${twin.object.path} exports it as ${twin.name}, built with ${offered}, but ${from ? `${from.shortName} was built with` : "this name belongs to"} ${wanted}.`,
    "Build both with the same C++ ABI.",
  ],
  "other-signature": ({ twins }) => [
    `${twins[0]?.object.path} exports ${listed(twins.map(readably))}, with other parameters.`,
    "Build against its own header.",
  ],
  "no-rtti": ({ object, from }) => [
    `${object.path} has the class's vtable and no typeinfo, so it was built with -fno-rtti.`,
    `Build it without that flag${from ? `, or build ${from.shortName} with it too` : ""}.`,
  ],
  "no-key-function": () => [
    "The compiler emits this with the class's first virtual function that is not inline, and no file here defines that.",
    "Define every virtual function that the class declares, and link the file that does.",
  ],
  "readable-names": ({ twins }) => [
    twins
      .map(({ object, name }) => `${object.path} exports ${demangle(name)}. If you mean that, ask for ${name}.`)
      .join(" "),
  ],
  "version-name": ({ version, object, highest }) => [
    `${version} is a version, not a symbol. The highest that ${object.path} has is ${highest}.`,
  ],
  "near-names": ({ names }) => [`Did you mean ${listed(names).replace(" and ", " or ")}?`],
  "other-runtime": ({ runtime, from }) => [
    `That is a name of ${runtime}'s own, which this ${runtime} lacks, so ${from.shortName} was probably built for another version.`,
    `Rebuild or reinstall it with this ${runtime}.`,
  ],
  "only-declared": ({ from }) => [
    `${from.shortName} defines other members of that class or namespace, so this one was probably only declared.`,
    `Define it, or link ${from.shortName} with the source file that does.`,
  ],
  "defined-nowhere": ({ from, host, isUnheardOf }) =>
    host
      ? [
          `${from.shortName} takes other names from ${host.shortName}, so it may be for another release of that, or need another plugin.`,
          "Install what it was built for, or rebuild it.",
        ]
      : [
          isUnheardOf ? "No library on the search path defines it either." : "",
          `Link ${from.shortName} with the source file or the library that does.`,
        ],
  "host-unknown": ({ supplies }) => [
    "",
    `If the program that loads it supplies this ${supplies}, name that program with --program.`,
  ],
};

export function describeCause(cause: Cause): { finding: string; advice: string } {
  const [finding, advice = ""] = (WORDS[cause.kind] as (cause: Cause) => Words)(cause);
  return { finding, advice };
}

// The same function under another mangled name: a missing extern "C", another ABI, another signature.

import { symbolName } from "../elf/symbol-name";
import { demangle, identifierOf } from "../symbols/demangle";
import { exportsOf } from "../symbols/exports-index";
import { isReadableName } from "../symbols/readable-query";
import type { Miss } from "./miss";

const MOST_TWINS = 3;
const MOST_COMPARED = 200;

/** The spelling that both libstdc++ ABIs and libc++ share. */
function withoutAbi(readable: string): string {
  return readable
    .replace(/\[abi:cxx11\]|__cxx11::|__1::/g, "")
    .replace(/\s/g, "")
    .replaceAll("std::basic_string<char,std::char_traits<char>,std::allocator<char>>", "std::string");
}

function abiOf(name: string): string {
  return name.includes("St3__1") ? "libc++" : `_GLIBCXX_USE_CXX11_ABI=${name.includes("cxx11") ? 1 : 0}`;
}

function twinsOf({ searched }: Miss, identifier: string): { path: string; twin: string }[] {
  return searched
    .flatMap(({ path, file }) =>
      exportsOf(file)
        .mangled(identifier)
        .map((twin) => ({ path, twin })),
    )
    .slice(0, MOST_COMPARED);
}

function forPlainName(miss: Miss): string[] {
  const twins = twinsOf(miss, miss.name);
  const unscoped = twins.filter(({ twin }) => !identifierOf(twin)?.isScoped);
  // A common word is a member of many classes, so a scoped twin counts only in the library that was asked.
  const likely =
    unscoped.length > 0 ? unscoped : twins.filter(({ path }) => !miss.from && path === miss.searched[0]?.path);
  return likely.slice(0, MOST_TWINS).map(({ path, twin }) => {
    if (/17h[0-9a-f]{16}E/.test(twin))
      return `${path} exports ${twin}, which is ${demangle(twin)} in Rust. Mark it #[no_mangle] extern "C".`;
    return `${path} exports ${twin}, which is ${demangle(twin)} in C++. Declare it extern "C".`;
  });
}

function forMangledName(miss: Miss, identifier: string, isScoped: boolean): string[] {
  const { name, searched, from } = miss;
  const readable = demangle(name);
  const twins = twinsOf(miss, identifier).filter(({ twin }) => twin !== name);
  const otherAbi = twins.find(
    ({ twin }) => abiOf(twin) !== abiOf(name) && withoutAbi(demangle(twin)) === withoutAbi(readable),
  );
  if (otherAbi) {
    const { path, twin } = otherAbi;
    const user = from ? `${from.shortName} was built with` : "this name belongs to";
    return [
      `${path} exports it as ${twin}, built with ${abiOf(twin)}, but ${user} ${abiOf(name)}. Build both with the same C++ ABI.`,
    ];
  }
  const inC = !isScoped && searched.find(({ file }) => file.exportsNamed(symbolName(identifier)).length > 0);
  if (inC)
    return [
      `${inC.path} exports the C name ${identifier}. Declare it extern "C" in the header that the C++ caller includes.`,
    ];
  const qualified = (text: string): string => text.split("(")[0] ?? "";
  return twins
    .filter(({ twin }) => qualified(demangle(twin)) === qualified(readable))
    .slice(0, MOST_TWINS)
    .map(
      ({ path, twin }) =>
        `${path} exports ${demangle(twin)} (${twin}), with other parameters. Build against its own header.`,
    );
}

function forReadableName(miss: Miss): string[] {
  const identifier = miss.name.split("(")[0]?.match(/\w+/g)?.at(-1) ?? "";
  return twinsOf(miss, identifier)
    .slice(0, MOST_TWINS)
    .map(({ path, twin }) => `${path} exports ${demangle(twin)}. If you mean that, ask for ${twin}.`);
}

export function mangledTwins(miss: Miss): string[] {
  const mangled = identifierOf(miss.name);
  if (mangled) return forMangledName(miss, mangled.identifier, mangled.isScoped);
  return isReadableName(miss.name) ? forReadableName(miss) : forPlainName(miss);
}

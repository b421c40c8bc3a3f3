// The ABI's fixed codes, and how c++filt spells each.

import { type Node, phrase } from "./nodes";

function table<T>(entries: Record<string, T>): ReadonlyMap<string, T> {
  return new Map(Object.entries(entries));
}

function nodes(entries: Record<string, string>): ReadonlyMap<string, Node> {
  return new Map(Object.entries(entries).map(([code, text]) => [code, phrase(text)]));
}

export const BUILTIN_TYPES = nodes({
  v: "void",
  w: "wchar_t",
  b: "bool",
  c: "char",
  a: "signed char",
  h: "unsigned char",
  s: "short",
  t: "unsigned short",
  i: "int",
  j: "unsigned int",
  l: "long",
  m: "unsigned long",
  x: "long long",
  y: "unsigned long long",
  n: "__int128",
  o: "unsigned __int128",
  f: "float",
  d: "double",
  e: "long double",
  g: "__float128",
  z: "...",
  Dd: "decimal64",
  De: "decimal128",
  Df: "decimal32",
  Dh: "half",
  Di: "char32_t",
  Ds: "char16_t",
  Du: "char8_t",
  Da: "auto",
  Dc: "decltype(auto)",
  Dn: "decltype(nullptr)",
});

/** The integer types whose literals need no cast. */
export const LITERAL_SUFFIXES = table({ i: "", j: "u", l: "l", m: "ul", x: "ll", y: "ull" });

/** Each class in `std` that has a code of its own, and the arguments that the code includes. */
export const STANDARD_CLASSES = table<readonly [name: string, templateArguments: string]>({
  Sa: ["allocator", ""],
  Sb: ["basic_string", ""],
  Ss: ["basic_string", "<char, std::char_traits<char>, std::allocator<char> >"],
  Si: ["basic_istream", "<char, std::char_traits<char> >"],
  So: ["basic_ostream", "<char, std::char_traits<char> >"],
  Sd: ["basic_iostream", "<char, std::char_traits<char> >"],
});

export const PREFIX_OPERATORS = table({
  ps: "+",
  ng: "-",
  ad: "&",
  de: "*",
  co: "~",
  nt: "!",
  pp: "++",
  mm: "--",
  dl: "delete ",
  da: "delete[] ",
  aw: "co_await ",
  sz: "sizeof ",
  az: "alignof ",
  tw: "throw ",
});

export const BINARY_OPERATORS = table({
  pl: "+",
  mi: "-",
  ml: "*",
  dv: "/",
  rm: "%",
  an: "&",
  or: "|",
  eo: "^",
  aS: "=",
  pL: "+=",
  mI: "-=",
  mL: "*=",
  dV: "/=",
  rM: "%=",
  aN: "&=",
  oR: "|=",
  eO: "^=",
  ls: "<<",
  rs: ">>",
  lS: "<<=",
  rS: ">>=",
  eq: "==",
  ne: "!=",
  lt: "<",
  gt: ">",
  le: "<=",
  ge: ">=",
  ss: "<=>",
  aa: "&&",
  oo: "||",
  cm: ",",
  pm: "->*",
  pt: "->",
  ds: ".*",
  dt: ".",
});

/** Those whose expressions each have a shape of their own. */
export const OTHER_OPERATORS = table({ nw: "new", na: "new[]", cl: "()", ix: "[]", qu: "?" });

export const CASTS = table({ dc: "dynamic_cast", sc: "static_cast", cc: "const_cast", rc: "reinterpret_cast" });

/** What the compiler makes for a type, a variable or a function, and which of the three follows the code. */
export const SPECIAL_NAMES = table<readonly [text: string, of: "type" | "name" | "encoding" | "templateArgument"]>({
  TV: ["vtable for ", "type"],
  TT: ["VTT for ", "type"],
  TI: ["typeinfo for ", "type"],
  TS: ["typeinfo name for ", "type"],
  TH: ["TLS init function for ", "name"],
  TW: ["TLS wrapper function for ", "name"],
  TA: ["template parameter object for ", "templateArgument"],
  GV: ["guard variable for ", "name"],
  GA: ["hidden alias for ", "encoding"],
  GTt: ["transaction clone for ", "encoding"],
  GTn: ["non-transaction clone for ", "encoding"],
});

import fc from "fast-check";
import { describe, expect } from "vitest";
import { demangle } from "../../src/symbols/demangle";
import { demangleItanium } from "../../src/symbols/itanium";
import { test } from "../harness/fixture";
import { lacks } from "../harness/tools";
import { LAUNCHER } from "../harness/workspace";

const LIBSTDCXX = "/usr/lib/x86_64-linux-gnu/libstdc++.so.6";

function mangledNames(w, ...words) {
  return [...new Set(w.tool("nm", words).match(/(?<= )_Z[\w.$]+/g))];
}

function differences(w, names) {
  const expected = w.tool("c++filt", [], names.join("\n")).split("\n");
  return names
    .map((name, at) => ({ name, ours: demangle(name), expected: expected[at] }))
    .filter(({ ours, expected }) => ours !== expected);
}

/** Templates keep their expressions and odd declarators in their names, which libraries seldom export. */
const ODD_CORNERS = `
#include <algorithm>
#include <functional>
#include <map>
#include <memory>
#include <ranges>
#include <string>
#include <variant>
struct S {
  int m, S::*p; int f(int) const &; void g() volatile && noexcept; static int s(char);
  template <class T> operator T*() const { return 0; }
  template <class T> bool operator<(T) { return 0; }
  int operator[](int); auto operator<=>(const S&) const = default;
  void* operator new[](unsigned long) { return 0; }
};
struct B { B(int) {} virtual B* self() { return this; } virtual ~B() {} };
struct L : virtual B { L() : B(0) {} L* self() { return this; } };
struct D : S, L { D() : B(0) {} D* self() { return this; } };
struct I : B { using B::B; };
struct P { int x, y; };
enum class E { a, b };
typedef float V __attribute__((vector_size(16)));
template <class...> void types() {}
template <auto...> void values() {}
template <template <class...> class C, class... T> void higher(C<T...>, T&&...) {}
template <class T, int N> T (*declarator(T (&)[N], T (*)[N + 1]))(const T&) { return 0; }
#define RETURNS(name, ...) template <class T, class... A> auto name(T t, A... a) -> decltype(__VA_ARGS__) { throw; }
RETURNS(arithmetic, -t + ~t * (t > 1) % (t ? t : 2u) << !t, t++, --t)
RETURNS(members, t->m, (*t).f(a...), t->*T()->p, (*t)[0])
RETURNS(casts, static_cast<long>(t), (char)t, T(a...), T{a...}, sizeof(T), sizeof t, alignof(T))
RETURNS(folds, (a + ...), (... * a), (t - ... - a), sizeof...(A))
RETURNS(storage, new T(t), ::new T, delete &t, throw t)
RETURNS(scoped, T::s('c'), &T::m, std::declval<T&>().m)
long operator""_km(unsigned long long) { return 0; }
thread_local std::string perThread;
namespace { int hidden(int n = [] { return 1; }()) { static std::string once; return n; } }
inline auto closure = [](int x) { return x; };
auto [first, second] = P{};
void use() {
  types<int S::*, int (S::*)(int) const &, void (S::*const*)() volatile && noexcept, void (*(*)(int))(char)>();
  types<const char (&)[3], int[2][3], void (*[4])(), int (*(&)[2])[3], int(), int* (&&)(...), int* __restrict>();
  types<V, __int128, _Complex double, char8_t, decltype(nullptr), std::tuple<>, void() const, _Float16>();
  values<-1, 2u, 3L, 4ull, true, 'c', E::b, nullptr, &S::m, &S::f, &S::s, &use, 1.5, P{1, 2}>();
  higher(std::tuple<int, S>(), 1, S());
  int array[2];
  declarator(array, (int (*)[3])0);
  S s; char* c = s; s < 1; new S[1]; D d; I i(1);
  arithmetic(1); members(&s, 1); casts(1, 2); folds(1, 2, 3); storage(1); scoped(s);
  hidden(); closure(1); [](auto, auto&&...) {}(1, 'c', 2.0);
  []<class T, int N>(T (&)[N]) {}(array);
  std::map<std::string, std::variant<int, std::function<void(int)>>> map;
  map["a"] = [p = std::make_shared<P>()](int) {};
  std::visit([](auto&&) {}, map["a"]);
  std::ranges::sort(array);
}`;

describe.skipIf(lacks("gcc", "g++", "c++filt"))("C++ names read as c++filt's", () => {
  for (const library of ["libstdc++.so.6", "libapt-pkg.so.6.0", "libLLVM-15.so.1"]) {
    const path = `/usr/lib/x86_64-linux-gnu/${library}`;
    test.skipIf(lacks(path))(`every name in ${library}`, ({ w }) => {
      const names = mangledNames(w, "-D", path);
      expect(names.length).toBeGreaterThan(1000);
      expect(differences(w, names)).toEqual([]);
    });
  }

  test("expressions, declarators, lambdas and thunks", ({ w }) => {
    const names = mangledNames(w, w.program("odd.o", ODD_CORNERS, "-c -std=c++20", "g++"));
    expect(names.length).toBeGreaterThan(500);
    expect(names.filter((name) => demangle(name) === name)).toEqual([]);
    // c++filt gives up on a few.
    expect(differences(w, names).filter(({ name, expected }) => expected !== name)).toEqual([]);
  });

  test("an optimiser's copies, and the forms that only Clang writes", ({ w }) => {
    const names = ["_Z1fv.constprop.0.isra.1", "_Z1fi.cold", "_Z1fIiEvPAsr1A1BIT_EE1x_c", "_ZN3$_0clEv", "_Z1fPU3AS1i"];
    expect(names.filter((name) => demangle(name) === name)).toEqual([]);
    expect(differences(w, names)).toEqual([]);
  });

  // Debian 12's c++filt is too old for these. Their text is that of binutils 2.46.
  test.for([
    ["_Z1fIiEvT_Q1CIS0_E", "void f<int>(int) requires C<int>"],
    ["_Z1fIiQ1CIT_EEvS0_", "void f<int>(int) requires C<int>"],
    ["_ZNH1S1fIS_EEvOT_i", "void S::f<S>(this S&&, int)"],
    ["_ZN1AIiEF1fIiEEvT_", "void A<int>::f[friend]<int>(int)"],
    ["_ZW3fooW3bar1fNS0_1AE", "f@foo.bar(A@foo.bar)"],
    ["_ZN2nsW3foo1A1fES1_", "ns::A@foo::f(ns::A@foo)"],
    ["_ZW3fooWP4part1fv", "f@foo:part()"],
    ["_ZGIW3stdW6compat", "initializer for module std.compat"],
  ])("concepts, explicit this and modules: %s", ([name, text]) => {
    expect(demangle(name)).toBe(text);
  });

  test("an identifier in UTF-8", ({ w }) => {
    const library = w.lib("libu.so", "int größe(int) { return 0; }", "", "g++");
    const name = / T (\S+)/.exec(w.tool("nm", ["-D", library]))[1];
    expect(demangle(name)).toBe("größe(int)");
  });
});

describe("a hostile name", () => {
  const substitution = (index) => `S${index === 0 ? "" : (index - 1).toString(36).toUpperCase()}_`;
  const doubling = (times) =>
    Array.from({ length: times }, (_, at) => `S_I${substitution(at + 1).repeat(2)}E`).join("");

  test("stays mangled if it is too deep, too long or refers to itself", () => {
    expect(demangle(`_Z1f1AIiE${doubling(2)}`)).toBe(
      "f(A<int>, A<A<int>, A<int> >, A<A<A<int>, A<int> >, A<A<int>, A<int> > >)",
    );
    const deep = ["P", "Z", "1AI", "DTng", "UlTp", "Z1fvE"].map((opening) => `_Z1f${opening.repeat(50_000)}i`);
    const emptyPacks = `_Z1fIJEEv${"Dp1AI".repeat(60)}i${"E".repeat(60)}`;
    for (const name of [
      ...deep,
      emptyPacks,
      `_Z1f1AIiE${doubling(100)}`,
      "_Z1fIT_EvT_",
      "_ZN1AcvT_IS1_EEv",
      "_Z99999999999f",
    ])
      expect(demangleItanium(name, 16_384)).toBeNull();
  });

  test.skipIf(lacks("nm", LIBSTDCXX))("never throws, and never gives more text than is allowed", ({ w }) => {
    const real = fc.constantFrom(...mangledNames(w, "-D", LIBSTDCXX));
    const codes = "S_ S0_ T_ T0_ I J E N Z L X DT Dp sp sr cl cv fp_ Ul Ut_ F A_ M R K C1 1a W1m Q Tk 0 _ .".split(" ");
    const edit = fc.tuple(fc.nat(), fc.nat(4), fc.constantFrom("", ...codes));
    let readable = 0;
    const property = fc.property(real, fc.array(edit, { minLength: 1, maxLength: 4 }), (original, edits) => {
      let name = original;
      for (const [place, cut, code] of edits) {
        const at = 2 + (place % name.length);
        name = name.slice(0, at) + code + name.slice(at + cut);
      }
      const text = demangleItanium(name, 300);
      if (text !== null) readable++;
      return text === null || (text.length <= 300 && !/undefined|#NaN|\[object/.test(text));
    });
    fc.assert(property, { seed: 1, numRuns: Number(process.env.DEMANGLE_RUNS ?? 20_000) });
    expect(readable).toBeGreaterThan(1000);
  });
});

describe("Rust names", () => {
  const legacy = "_ZN4core3ptr23drop_in_place$LT$u8$GT$17h0123456789abcdefE";

  test("both schemes are read", () => {
    expect(demangle(legacy)).toBe("core::ptr::drop_in_place<u8>");
    expect(demangle("_RNvNtC4shop4cart3add")).toBe("shop::cart::add");
  });

  test.skipIf(lacks("gcc"))("they stay mangled where wasm cannot start, and C++ names do not", ({ w }) => {
    w.lib("libr.so", `void a(void) __asm__("${legacy}"); void a(void) {} void _Z1fi(void) {}`);
    const { status, stdout } = w.run("sh", [
      "-c",
      'ulimit -v 4000000; exec "$@"',
      "sh",
      process.execPath,
      LAUNCHER,
      "symbols",
      "./libr.so",
    ]);
    expect(status).toBe(0);
    expect(stdout).toContain(legacy);
    expect(stdout).toContain("f(int)");
  });
});

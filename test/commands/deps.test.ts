import { describe, expect } from "vitest";
import { test } from "../harness/fixture";
import { lacks } from "../harness/tools";
import { runpath } from "../harness/workspace";

const linesOf = (text) => text.trimEnd().split("\n");

/** C source for a note whose body is this text, or this value as JSON. */
function dlopenNote(name, body) {
  const text = JSON.stringify(typeof body === "string" ? body : JSON.stringify(body));
  return `__attribute__((used, section(".note.dlopen"), aligned(4))) static const struct {
    unsigned nameSize, size, type; char owner[4], body[(sizeof ${text} + 3) & ~3];
  } ${name} = { 4, sizeof ${text}, 0x407c0c0a, "FDO", ${text} };`;
}

describe.skipIf(lacks("gcc"))("the tree", () => {
  test.skipIf(lacks("libtree", "gdb", "git")).for(["/usr/bin/true", "/usr/bin/git", "/usr/bin/gdb"])(
    "of %s names each file that the loader lists once, and is no longer than libtree's",
    (program, { w }) => {
      const tree = w.inspect(["deps", program]).stdout;
      const listed = w.run(program, [], { env: { LD_TRACE_LOADED_OBJECTS: "1" } }).stdout.match(/\/\S+/g);
      expect(tree.match(/\/[^\s)]+/g).sort()).toEqual([program, ...listed].sort());
      expect(linesOf(tree).length).toBeLessThanOrEqual(linesOf(w.tool("libtree", ["-v", program])).length);
    },
  );

  test("has repeated requests only under --explain, failed ones too", ({ w }) => {
    const gone = w.lib("gone/libgone.so");
    const shared = w.lib("libshared.so", "", gone);
    w.program("app", undefined, `${w.lib("liba.so", "", `${shared} ${gone}`)} ${shared}`);
    const rows = (words) =>
      linesOf(w.inspect(`deps ./app --library-path . ${words}`.trim()).stdout).filter((line) => line.includes("── "));
    expect(rows("")).toEqual([
      "├── ./liba.so [LD_LIBRARY_PATH]",
      "│   └── libgone.so [not found]",
      "├── ./libshared.so [LD_LIBRARY_PATH]",
      "└── /lib/x86_64-linux-gnu/libc.so.6 [ld.so.cache]",
    ]);
    const explained = rows("--explain");
    expect(explained).toContain("│   ├── libshared.so [already loaded]");
    expect(explained.filter((line) => line.includes("libgone.so"))).toHaveLength(2);
  });
});

describe.skipIf(lacks("gcc"))("the libraries of .note.dlopen", () => {
  test("are searched for as their declarer would, and never fail the run", ({ w }) => {
    w.lib("private/libhere.so.1");
    w.lib("private/libbroken.so", "", w.lib("gone/libgone.so"));
    const entries = [
      { soname: ["libabsent.so.1"], priority: "suggested", feature: "zip", description: "Reads archives" },
      { soname: ["libhere.so.2", "libhere.so.1"] },
      { soname: ["libbroken.so"], priority: "required" },
    ];
    const opener = "#include <dlfcn.h>\nint opens(char *name) { return dlopen(name, RTLD_NOW) != 0; }";
    const notes = dlopenNote("a", entries.slice(0, 2)) + dlopenNote("b", entries.slice(1));
    const user = w.lib("libuser.so", `${opener}\n${notes}`, runpath("$ORIGIN/private"));
    const main = "int opens(char *); int main(int n, char **words) { return !opens(words[1]); }";
    const app = w.program("app", main, `${user} ${runpath("$ORIGIN")}`);

    const { status, files } = w.json("deps ./app");
    expect(status).toBe(0);
    expect(files[0].optional).toMatchObject([
      { priority: "required", state: "cannot-load", path: null, declaredBy: user },
      { priority: "recommended", state: "loads", path: w.path("private/libhere.so.1") },
      { priority: "suggested", state: "not-found", path: null, feature: "zip" },
    ]);
    for (const { sonames, state } of files[0].optional)
      expect(sonames.some((name) => w.run(app, [name]).status === 0)).toBe(state === "loads");
    expect(files[0].objects.map(({ name }) => name)).not.toContain("libhere.so.1");
    expect(w.inspect("deps ./app").stdout).toMatch(
      /libabsent.so.1 is not found +\[suggested by libuser.so]\n +Reads archives/,
    );
  });

  test("a note that makes no sense declares nothing", ({ w }) => {
    const bodies = [
      "[{",
      "null",
      [null, 1, { soname: "libx.so" }, { soname: [3, "", "../libx.so"] }],
      "[".repeat(50_000),
    ];
    w.lib("libodd.so", bodies.map((body, at) => dlopenNote(`n${at}`, body)).join("\n"));
    expect(w.json("deps ./libodd.so")).toMatchObject({ status: 0, files: [{ optional: [] }] });
  });
});

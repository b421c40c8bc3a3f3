import { describe, expect } from "vitest";
import { test } from "../harness/fixture";
import { buildRoot, thisCpu } from "../harness/root";
import { LIBC, lacks } from "../harness/tools";
import { runpath } from "../harness/workspace";

const ldconfig = (w, ...words) => w.tool("ldconfig", ["-r", "root", ...words]);
const chroot = (w, input) => w.run("chroot", ["root", "/bin/host"], { input }).stdout.trim();

/** What dlopen gives under chroot, which must be what the product gives for the root. */
function opens(w, name) {
  const real = chroot(w, `open ${name} 2\n`);
  const [file] = w.json(["deps", name, "--root", "root", "--program", "/bin/host", ...thisCpu(w)]).files;
  expect(file.objects[0].path ?? `error: ${file.problems[0].message}`).toBe(real);
  return real;
}

describe.skipIf(lacks("gcc", "root", "chroot", "ldconfig"))("a root with its own cache", () => {
  test.for(["new", "old", "compat"])("in the %s format", (format, { w }) => {
    buildRoot(w);
    for (const folder of ["opt/a", "opt/b", "opt/b/glibc-hwcaps/x86-64-v2"]) w.lib(`root/${folder}/libk.so.1`);
    for (const name of ["libk.so.2", "libk.so.10", "libk9.so", "libké.so"]) w.lib(`root/opt/a/${name}`);
    ldconfig(w, "-c", format);
    const best = opens(w, "libk.so.1");
    expect(best.includes("glibc-hwcaps")).toBe(format !== "compat");
    expect(["libk.so.10", "libk.so.02", "libk9.so", "libké.so"].map((name) => opens(w, name))).toEqual(
      ["libk.so.10", "libk.so.2", "libk9.so", "libké.so"].map((name) => `/opt/a/${name}`),
    );
    const listed = [...ldconfig(w, "-p").matchAll(/^\t(\S+) .* => (.*)$/gm)].map(([, name, path]) => ({ name, path }));
    expect(w.json("cache --root root")).toMatchObject({ format, entries: listed });
  });

  test.skipIf(lacks("glibc 2.36"))("legacy hwcaps entries count, and the CPU is the baseline by default", ({ w }) => {
    buildRoot(w);
    for (const folder of ["opt/a", "opt/a/tls", "opt/a/i686", "opt/a/glibc-hwcaps/x86-64-v2"])
      w.lib(`root/${folder}/libk.so.1`);
    ldconfig(w);
    expect(w.json("deps libk.so.1 --root root").files[0].path).toBe("/opt/a/tls/libk.so.1");
    w.delete("root/opt/a/glibc-hwcaps");
    ldconfig(w);
    expect(opens(w, "libk.so.1")).toBe("/opt/a/tls/libk.so.1");
  });

  test("a stale entry leads to the default folders, never to a second entry", ({ w }) => {
    buildRoot(w);
    for (const folder of ["opt/a", "opt/b"]) w.lib(`root/${folder}/libk.so.1`);
    ldconfig(w);
    w.delete("root/opt/a/libk.so.1");
    expect(opens(w, "libk.so.1")).toContain("cannot open");
    expect(w.json("deps libk.so.1 --root root").files[0].problems[0].command).toBe("ldconfig -r root");
    expect(w.json("cache libk* --root root").entries.map(({ stale }) => stale)).toEqual([true, false]);
    w.lib("root/usr/lib/libk.so.1");
    expect(opens(w, "libk.so.1")).toBe("/usr/lib/libk.so.1");
    ldconfig(w);
    expect(opens(w, "libk.so.1")).toBe("/opt/b/libk.so.1");
  });

  test.for([
    ["bad magic", 0, 0],
    ["the other byte order", 28, 3],
    ["too many entries", 23, 1],
  ])("a cache with %s is ignored, and is an error only when asked for", ([, at, value], { w }) => {
    buildRoot(w);
    w.lib("root/opt/a/libk.so.1");
    ldconfig(w);
    w.patch("root/etc/ld.so.cache", (bytes) => bytes.writeUInt8(value, at));
    expect(opens(w, "libk.so.1")).toContain("cannot open");
    for (const words of ["cache --root root", "libm.so.6 cos --cache root/etc/ld.so.cache"]) {
      expect(w.json(words)).toMatchObject({
        status: 2,
        error: { code: "damaged", message: expect.stringContaining("etc/ld.so.cache") },
      });
    }
  });

  test("-z nodefaultlib refuses only cache entries under a default folder", ({ w }) => {
    buildRoot(w);
    for (const [user, path] of [
      ["under", "usr/lib/sub/libs.so.1"],
      ["beside", "opt/a/libk.so.1"],
    ]) {
      w.lib(`root/${user}.so`, "", `${w.lib(`root/${path}`)} -Wl,-z,nodefaultlib`);
    }
    ldconfig(w);
    expect([chroot(w, "open /under.so 2\n"), chroot(w, "open /beside.so 2\n")]).toEqual([
      `error: ${w.json("deps /under.so --root root").files[0].problems[0].message}`,
      w.json("deps /beside.so --root root").files[0].path,
    ]);
  });

  test("/etc/ld.so.preload is read, faulty comments and all", ({ w }) => {
    buildRoot(w);
    for (const name of ["a", "b", "c"]) w.lib(`root/${name}.so`);
    w.write("root/etc/ld.so.preload", "# a first comment, which is long enough\n/a.so:/b.so\n# /c.so\n");
    const real = chroot(w, "list\n").split(" ");
    expect(w.json("deps /bin/host --root root").files[0].objects.map(({ path }) => path)).toEqual(real);
    expect(real).toContain("/c.so");
  });

  test.skipIf(lacks("glibc 2.36"))("the element / is given up after one miss", ({ w }) => {
    w.lib("root/libk.so");
    buildRoot(w, "root", runpath("/"));
    expect(opens(w, "libk.so")).toContain("cannot open");
  });

  test("links and .. stay inside the root", ({ w }) => {
    buildRoot(w, "root", runpath("/opt/a:/../../opt/b"));
    w.lib("root/store/libin.so");
    w.lib("root/opt/b/libup.so");
    w.link("/store/libin.so", "root/opt/a/libin.so");
    w.link(w.lib("outside/libout.so"), "root/opt/a/libabsolute.so");
    w.link("../../../outside/libout.so", "root/opt/a/librelative.so");
    expect([opens(w, "libin.so"), opens(w, "libup.so")]).toEqual(["/opt/a/libin.so", "/../../opt/b/libup.so"]);
    for (const name of ["libabsolute.so", "librelative.so", "libm.so.6"])
      expect(opens(w, name)).toContain("cannot open");
    expect(w.json("symbols /opt/a/librelative.so --root root").error.code).toBe("no-such-file");
  });
});

describe.skipIf(lacks("gcc"))("--root", () => {
  test("takes nothing from the environment, and a relative path from outside", ({ w }) => {
    buildRoot(w);
    w.lib("root/opt/libenv.so");
    w.lib("build/plugin.so", "", `${w.lib("build/libown.so")} root/opt/libenv.so ${runpath("$ORIGIN")}`);
    const paths = (words) =>
      w
        .json(words, { env: { LD_LIBRARY_PATH: "/opt" } })
        .files[0].objects.map(({ path }) => path)
        .slice(0, 4);
    expect(paths("deps build/plugin.so --root root")).toEqual([
      "build/plugin.so",
      w.path("build/libown.so"),
      null,
      LIBC,
    ]);
    expect(paths("deps build/plugin.so --root root --library-path /opt")[2]).toBe("/opt/libenv.so");
  });

  test("with no loader in it, upstream's defaults are assumed and said to be", ({ w }) => {
    w.lib("root/opt/plugin.so", "", `${w.lib("root/usr/lib64/libk.so", "int f;", "-nostdlib")} -nostdlib`);
    const { status, results, notes } = w.json("/opt/plugin.so f --root root");
    expect([status, results[0].definition.path]).toEqual([0, "/usr/lib64/libk.so"]);
    expect(notes.join()).toContain("upstream glibc's default folders");
  });

  test.skipIf(lacks("glibc 2.36"))(
    "another distribution's folders and release are read from the loader's bytes",
    ({ w }) => {
      buildRoot(w);
      const loader = "root/lib/x86_64-linux-gnu/ld-linux-x86-64.so.2";
      const debian = "/lib/x86_64-linux-gnu/\0/usr/lib/x86_64-linux-gnu/\0/lib/\0/usr/lib/\0";
      const text = w
        .read(loader)
        .toString("latin1")
        .replaceAll(debian, "/nix/store/abc-glibc/lib/".padEnd(debian.length, "\0"));
      w.write(loader, Buffer.from(text.replaceAll("release version 2.36", "release version 2.41"), "latin1"));
      // A loader works only with the libc of its own release.
      w.patch(w.copy(LIBC, "root/nix/store/abc-glibc/lib/libc.so.6"), (bytes) =>
        bytes.write("release version 2.41", bytes.indexOf("release version 2.36")),
      );
      w.lib("root/stack.so", "", "-Wl,-z,execstack");
      const [file] = w.json("deps /bin/host --root root --explain").files;
      expect([file.objects[1].path, file.assumed.release, file.assumed.subfolders]).toEqual([
        "/nix/store/abc-glibc/lib/libc.so.6",
        "2.41",
        [],
      ]);
      expect(w.json("deps /stack.so --root root").files[0].problems[0].message).toContain(
        "cannot enable executable stack",
      );
    },
  );

  test.skipIf(lacks("glibc 2.36", "ldconfig", "root"))(
    "a libc of another release is refused, whatever cache names it",
    ({ w }) => {
      w.patch(w.copy(LIBC, "other/libc.so.6"), (bytes) =>
        bytes.write("release version 2.35", bytes.indexOf("release version 2.36")),
      );
      // The cache is made in a scratch root, for a folder that has the same path there.
      w.copy(w.path("other/libc.so.6"), `root${w.path("other/libc.so.6")}`);
      w.write("root/etc/ld.so.conf", w.path("other"));
      w.tool("ldconfig", ["-r", w.path("root")]);
      for (const way of [[], ["--library-path", w.path("other")]]) {
        const [{ problems }] = w.json(["deps", "/bin/true", "--cache", "root/etc/ld.so.cache", ...way]).files;
        expect(problems).toMatchObject([{ cause: expect.stringContaining("is glibc 2.35") }]);
      }
    },
  );

  test.skipIf(lacks("glibc 2.36"))("with no banner in the loader, the release is libc's", ({ w }) => {
    buildRoot(w);
    const replace = (path, to) =>
      w.write(path, Buffer.from(w.read(path).toString("latin1").replaceAll("release version 2.36", to), "latin1"));
    replace("root/lib/x86_64-linux-gnu/ld-linux-x86-64.so.2", " ".repeat(20));
    replace(`root${LIBC}`, "release version 2.31");
    const { results, assumed } = w.json("/bin/host realpath --next --root root --explain");
    expect([assumed.release, results[0].definition.version]).toEqual(["2.31", "GLIBC_2.2.5"]);
  });
});

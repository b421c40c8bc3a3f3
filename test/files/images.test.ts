import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect } from "vitest";
import { tarOf, writeOci } from "../harness/archives";
import { test } from "../harness/fixture";
import { LIBC, lacks } from "../harness/tools";

const LOADER = "/lib64/ld-linux-x86-64.so.2";
const base = () =>
  tarOf({ [LOADER.slice(1)]: readFileSync(LOADER), [`usr${LIBC}`]: readFileSync(LIBC), lib: { link: "usr/lib" } });
const objects = (answer) => answer.files.map((file) => file.objects.map(({ path }) => path));

/** A program that needs libf.so, and that library. */
function parts(w) {
  const library = w.read(w.lib("libf.so"));
  return { library, program: w.read(w.program("main", undefined, "-L. -lf")) };
}

describe("an image", () => {
  test.skipIf(lacks("umoci", "skopeo"))(
    "has the files that umoci unpacks, in each form that skopeo saves",
    async ({ w }) => {
      const { library: so, program } = parts(w);
      const layers = [
        await base(),
        await tarOf({
          "a/gone": so,
          "a/stays": so,
          "b/old": so,
          "c/d/deep": so,
          "e/was-folder": so,
          "bin/main": program,
        }),
        await tarOf([
          ["a/.wh.gone", ""],
          ["b/new", so],
          ["b/.wh..wh..opq", ""],
          [".wh.c", ""],
          ["e", so],
          ["lib/through-link", so],
          ["opt/lib/libf.so", { hardLink: "a/stays" }],
        ]),
      ];
      const config = { Env: ["LD_LIBRARY_PATH=lib", "PATH=/bin"], WorkingDir: "/opt", Entrypoint: ["main"] };
      writeOci(w, "oci", [{ layers, config }]);
      w.tool("umoci", ["raw", "unpack", "--rootless", "--image", "oci:latest", "real"]);
      for (const form of ["docker-archive:docker.tar:a:1", "oci-archive:oci.tar"])
        w.tool("skopeo", ["--insecure-policy", "--tmpdir", w.dir, "copy", "-q", "oci:oci:latest", form]);
      w.tool("gzip", ["-k1", "docker.tar"]);
      const names = [
        "/a/gone",
        "/a/stays",
        "/b/old",
        "/b/new",
        "/c/d/deep",
        "/e",
        "/usr/lib/through-link",
        "/a/.wh.gone",
      ];
      const present = (root) => w.json(["deps", ...names, "--root", root]).files.map(({ path }) => path);
      expect(present("real")).toEqual(["/a/stays", "/b/new", "/e", "/usr/lib/through-link"]);
      for (const root of ["oci", "oci.tar", "docker.tar", "docker.tar.gz"]) {
        expect(present(root)).toEqual(present("real"));
        expect(objects(w.json(`deps --root ${root}`))).toEqual([["/bin/main", "/opt/lib/libf.so", LIBC, LOADER]]);
      }
      for (const path of ["docker.tar/bin/main", w.path("docker.tar/bin/main"), "oci/bin/main"])
        expect(objects(w.json(`deps ${path}`))).toEqual([[path, "/opt/lib/libf.so", LIBC, LOADER]]);
    },
  );

  test("answers for a script's interpreter, and for the program that it is given", async ({ w }) => {
    const { program } = parts(w);
    const top = await tarOf({ "bin/sh": w.read(w.program("sh")), "bin/start": "#!/bin/sh -e\n", "bin/app": program });
    writeOci(w, "oci", [{ layers: [await base(), top], config: { Entrypoint: ["start"], Cmd: ["app", "-v"] } }]);
    const { status, files } = w.json("deps --root oci");
    expect([status, ...files.map(({ path }) => path)]).toEqual([1, "/bin/sh", "/bin/app"]);
  });

  test("is chosen by platform or tag", async ({ w }) => {
    const { library } = parts(w);
    const image = async (tag, architecture) => ({
      tag,
      architecture,
      layers: [await base(), await tarOf({ [tag]: library })],
    });
    writeOci(w, "oci", [await image("arm", "arm64"), await image("intel", "amd64")]);
    const status = (words) => w.inspect(`symbols ${words} --root oci`).status;
    expect(["/intel", "/arm", "/arm --image linux/arm64", "/arm --platform linux/arm64"].map(status)).toEqual([
      0, 2, 0, 0,
    ]);
    writeOci(w, "oci", [await image("one", "amd64"), await image("two", "amd64")]);
    expect(w.inspect("symbols /two --root oci").stderr).toContain("choose with --image from linux/amd64, one, two");
    expect(status("/two --image two")).toBe(0);
  });

  test("with a layer that is cut between two gzip members gives no answer", async ({ w }) => {
    const [kept, lost] = [(await base()).subarray(0, -1024), await tarOf({ late: "text" })];
    const members = [gzipSync(kept), gzipSync(lost)];
    writeOci(w, "oci", [{ layers: [Buffer.concat([kept, lost])] }], () => Buffer.concat(members));
    expect(w.json("libc.so.6 puts --root oci").status).toBe(0);
    const blobs = readdirSync(w.path("oci/blobs/sha256")).map((name) => `oci/blobs/sha256/${name}`);
    w.write(
      blobs.find((path) => w.read(path).length > 100_000),
      members[0],
    );
    expect(w.json("libc.so.6 puts --root oci").error.message).toMatch(/^oci: .* does not match its digest/);
  });

  test("with a layer that is corrupt or missing gives no answer", async ({ w }) => {
    writeOci(w, "oci", [{ layers: [await base()] }], (layer) => layer);
    const blobs = readdirSync(w.path("oci/blobs/sha256")).map((name) => `oci/blobs/sha256/${name}`);
    const layer = blobs.find((path) => w.read(path).length > 100_000);
    w.patch(layer, (bytes) => bytes.fill(7, 50_000, 50_010));
    expect(w.json("libc.so.6 puts --root oci").error.message).toMatch(/^oci: .* does not match its digest/);
    w.delete(layer);
    expect(w.json("libc.so.6 puts --root oci").error.message).toMatch(/^oci: .* is missing/);
  });
});

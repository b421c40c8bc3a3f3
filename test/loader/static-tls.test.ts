import { describe, expect } from "vitest";
import { buildHost, calls, NOW } from "../harness/agree";
import { test } from "../harness/fixture";
import { compareTls, prepareTls } from "../harness/random-tls";
import { lacks } from "../harness/tools";

const block = (bytes, attribute = "") => `__thread char b[${bytes}] ${attribute}; char *use(void) { return b; }`;
const own = (bytes, attribute = "") => `static ${block(bytes, attribute)}`;
const INITIAL_EXEC = "-ftls-model=initial-exec";
const FULL = "cannot allocate memory in static TLS block";
const AARCH64 = { compiler: "aarch64-linux-gnu-gcc", qemu: "qemu-aarch64", root: "/usr/aarch64-linux-gnu" };

for (const [name, target, tools] of [
  ["x86-64", { compiler: "gcc", descriptors: "-mtls-dialect=gnu2" }, ["gcc"]],
  ["aarch64", AARCH64, [AARCH64.compiler, AARCH64.qemu]],
] as const) {
  test.skipIf(lacks(...tools))(`on ${name} the largest block that loads is accepted, and one byte more refused`, () => {
    const w = prepareTls(target);
    const cases = Array.from({ length: 15 }, (_, seed) => ({ seed, ...compareTls(seed, w, target) }));
    w.remove();
    for (const { seed, real, ours } of cases) expect(ours, `seed ${seed}`).toEqual(real);
    expect(cases.filter(({ loaded }) => loaded).length).toBeGreaterThan(8);
  });
}

describe.skipIf(lacks("gcc", "glibc 2.36"))("static TLS", () => {
  test("a refusal says what is needed, what is left and who took the rest, and each fix works", ({ w }) => {
    buildHost(w);
    w.lib("first.so", own(1200), INITIAL_EXEC);
    w.lib("second.so", own(800), INITIAL_EXEC);
    const script = [`open ./first.so ${NOW}`, `open ./second.so ${NOW}`];
    expect(calls(w, script)[1]).toBe(`error: ./second.so: ${FULL}`);
    const { status, files } = w.json("deps ./second.so --program ./host --dlopen ./first.so");
    const [{ cause, hints, command }] = files[0].problems;
    expect([status, cause]).toEqual([1, expect.stringMatching(/needs 800 bytes.* only 512 left: first.so took 1200/)]);
    const [, GLIBC_TUNABLES] = /GLIBC_TUNABLES=([\w.=]+)/.exec(hints[0]);
    expect(calls(w, script, { env: { GLIBC_TUNABLES } })[1]).toBe("./second.so");
    const [, LD_PRELOAD] = /^LD_PRELOAD=(\S+)/.exec(command);
    expect(calls(w, script, { env: { LD_PRELOAD } })[1]).toBe("second.so");
  });

  test("the definer is placed and blamed, however small its alignment makes it", ({ w }) => {
    buildHost(w);
    const definer = w.lib("definer.so", block(8, "__attribute__((aligned(256)))"));
    w.lib(
      "user.so",
      "extern __thread char b[]; char *get(void) { return b; }",
      `${INITIAL_EXEC} -Wl,-rpath,${w.dir} ${definer}`,
    );
    expect(calls(w, [`open ./user.so ${NOW}`])).toEqual([`error: definer.so: ${FULL}`]);
    const [{ cause, hints }] = w.json("deps ./user.so").files[0].problems;
    expect(cause).toMatch(/aligned to 256 bytes.*at most 64/);
    expect(hints.join()).not.toContain("GLIBC_TUNABLES");
  });

  test("a module that dlsym has touched can no longer be placed", ({ w }) => {
    buildHost(w);
    const definer = w.lib("definer.so", block(8));
    w.lib("user.so", "extern __thread char b[]; char *get(void) { return b; }", `${INITIAL_EXEC} ${definer}`);
    const [open, use] = [`open ./definer.so ${NOW}`, `open ./user.so ${NOW}`];
    expect(calls(w, [open, use])[1]).toBe("./user.so");
    expect(calls(w, [open, "sym 0 b", use])[2]).toBe(`error: ./definer.so: ${FULL}`);
  });

  test("a dlopen that fails keeps the budget that its descriptors took", ({ w }) => {
    buildHost(w);
    const descriptor = w.lib("descriptor.so", own(512), "-mtls-dialect=gnu2");
    w.lib("failing.so", "extern int absent; int *p = &absent;", `${descriptor} -Wl,-rpath,${w.dir}`);
    w.lib("large.so", own(1600), INITIAL_EXEC);
    const script = [`open ./descriptor.so ${NOW}`, `open ./large.so ${NOW}`];
    expect(calls(w, script)[1]).toContain(FULL);
    expect(calls(w, [`open ./failing.so ${NOW}`, ...script])[2]).toBe("./large.so");
  });

  test("under an auditor, even the libraries of start-up must fit in what is spare", ({ w }) => {
    const env = { LD_AUDIT: w.lib("auditor.so", "unsigned la_version(unsigned version) { return version; }") };
    buildHost(w, `${w.lib("libbig.so", own(9999), INITIAL_EXEC)} -Wl,-rpath,${w.dir}`);
    expect(calls(w, ["sym default use"])).toEqual(["libbig.so"]);
    expect(calls(w, ["sym default use"], { env })[0]).toContain(`libbig.so: ${FULL}`);
    buildHost(w, `libbig.so -Wl,-rpath,${w.dir},--audit=${env.LD_AUDIT}`);
    const [{ hints, command }] = w.json("deps ./host").files[0].problems;
    expect([command, hints.join()]).toEqual([null, expect.not.stringContaining("LD_PRELOAD")]);
    const [, GLIBC_TUNABLES] = /GLIBC_TUNABLES=([\w.=]+)/.exec(hints[0]);
    expect(calls(w, ["sym default use"], { env: { GLIBC_TUNABLES } })).toEqual(["libbig.so"]);
    expect(calls(w, ["list"], { env: { GLIBC_TUNABLES: "glibc.rtld.nns=16" } })[0]).toContain("1 audit modules");
  });

  test("taking most of it is a warning, and dynamic TLS of any size is nothing", ({ w }) => {
    w.lib("most.so", own(1700), INITIAL_EXEC);
    w.lib("dynamic.so", own(99999));
    expect(w.json("check ./most.so ./dynamic.so").findings).toMatchObject([
      { rule: "static-tls", severity: "warning" },
    ]);
  });
});

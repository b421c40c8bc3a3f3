// Other architectures: Debian's cross compilers, and each one's own loader under qemu-user.

import { cpSync, readdirSync } from "node:fs";
import { openSubject } from "../../src/scenario/subject";
import { System } from "../../src/system/system";
import { modelBindings, modelLoadOrder, parseBindings, parseLoadOrder, TRACE_BINDINGS } from "./trace";
import { runpath, type Workspace } from "./workspace";

export const CROSS_TARGETS = [
  ["aarch64-linux-gnu", "aarch64"],
  ["arm-linux-gnueabihf", "arm"],
  ["i686-linux-gnu", "i386"],
  ["riscv64-linux-gnu", "riscv64"],
  ["powerpc-linux-gnu", "ppc"],
  ["powerpc64-linux-gnu", "ppc64"],
  ["powerpc64le-linux-gnu", "ppc64le"],
  ["s390x-linux-gnu", "s390x"],
  ["mips-linux-gnu", "mips"],
  ["mips64el-linux-gnuabi64", "mips64el"],
].map(([triple, qemu]) => ({ triple, compiler: `${triple}-gcc`, qemu: `qemu-${qemu}` }));

const PROVIDER = `
  int counter = 1, table[4]; __thread int slot; __attribute__((visibility("protected"))) int own(void) { return 2; }
  int old_f(void) { return 1; } int new_f(void) { return 2; } int shared(void) { return own() + counter; }
  __asm__(".symver old_f,f@V1"); __asm__(".symver new_f,f@@V2");`;
const USER = `
  extern int counter, f(void), shared(void), absent(void) __attribute__((weak)); extern __thread int slot; double cos(double);
  int (*pointer)(void) = shared; int hook(void) { return 3; }
  int use(void) { return f() + counter + slot + hook() + (absent ? 1 : 0) + cos(counter) + (&shared == pointer); }`;
const MAIN = `
  #include <stdio.h>
  extern int counter, table[], use(void), shared(void); extern __thread int slot; int hook(void) { return 4; }
  int main(void) { int (*volatile p)(void) = shared; return fprintf(stderr, "%d", use() + counter + table[1] + slot + p()); }`;

/** Builds a small system with both kinds of program, and returns the loader's facts about each and the model's. */
export function compareCross(w: Workspace, { triple, compiler, qemu }: (typeof CROSS_TARGETS)[number]) {
  for (const folder of readdirSync(`/usr/${triple}`).filter((name) => /^lib(64)?$/.test(name))) {
    const isRuntime = (path: string) => /\/(lib(64)?|ld[^/]*\.so[^/]*|lib[cm]\.so\.6)$/.test(path);
    cpSync(`/usr/${triple}/${folder}`, w.path(`root/${folder}`), {
      recursive: true,
      dereference: true,
      filter: isRuntime,
    });
  }
  // qemu falls back to this machine's files for any that the root lacks.
  w.write("root/etc/ld.so.cache", "");
  w.compiler = compiler;
  const provider = w.lib(
    "provider/libprovider.so",
    PROVIDER,
    w.versions("V1 { counter; table; }; V2 { shared; slot; own; } V1;"),
  );
  const user = w.lib("root/opt/libuser.so", USER, `${provider} -lm ${runpath("/opt/$LIB")}`);
  const lib = `lib/${triple.replace("i686", "i386")}`;
  w.copy(provider, `root/opt/${lib}/libprovider.so`);
  return ["-fPIE -pie", "-fno-pie -no-pie"].map((flags) => {
    const program = w.program("main", MAIN, `${flags} ${user} ${provider} ${runpath(`/opt:/opt/$LIB`)}`);
    const variables = Object.entries(TRACE_BINDINGS).flatMap(([name, value]) => ["-E", `${name}=${value}`]);
    const { stdout, stderr } = w.run(qemu, ["-L", w.path("root"), ...variables, "./main"]);
    const subject = w.within(() => {
      const opened = openSubject(new System({ root: w.path("root") }), "./main", {});
      return { order: modelLoadOrder(opened), bindings: modelBindings(opened) };
    });
    w.delete(program);
    return { real: { order: parseLoadOrder(stdout), bindings: parseBindings(stderr) }, ours: subject };
  });
}

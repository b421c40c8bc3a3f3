// Small wrappers that say when they are reached, for the tests of `preload`.

export const SAY = "long write(int, const void *, unsigned long);\n#define SAY(text) write(1, text, sizeof text - 1)\n";
export const HOOKS_RAND = `${SAY} int rand(void) { return SAY("hit"); }`;
export const CALLS_RAND = "int rand(void); int main(void) { rand(); return 0; }";
export const forwarding = (name) => `${SAY} void *dlsym(void *, const char *);
  int ${name}(void) { int (*volatile next)(void) = dlsym((void *)-1, "${name}"); SAY("hit"); return next ? next() : SAY(" null"); }`;

export const realRun = (w, preload = "./wrap.so") => w.run("./main", [], { env: { LD_PRELOAD: preload } });
export const audit = (w, words = "") => w.json(`preload ./wrap.so ./main ${words}`.trim());
export const serious = (w, words = "") => audit(w, words).findings.filter(({ severity }) => severity !== "note");

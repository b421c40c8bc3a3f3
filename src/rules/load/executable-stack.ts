import { EXECUTABLE_STACK_FIX } from "../../diagnosis/problem";
import { needsExecutableStack } from "../../loader/glibc/candidate";
import { hasExecutableStack } from "../../loader/glibc/dialect";
import type { Rule } from "../rule";
import { failuresAs } from "./failures";

export const executableStack: Rule = function* (examination) {
  const { process, concerned } = examination;
  yield* failuresAs("executable-stack", "executable-stack", examination, () => "");
  const opened = concerned.filter(({ atStartup, file }) => !atStartup && needsExecutableStack(file));
  if (process.rtld.profile.libc !== "glibc" || opened.length === 0 || hasExecutableStack(process.objects.all)) return;
  for (const object of opened) {
    yield {
      rule: "executable-stack",
      object,
      key: "",
      details: () => ({
        cause: "it needs an executable stack, so dlopen refuses it from glibc 2.41 on",
        hint: EXECUTABLE_STACK_FIX,
      }),
    };
  }
};

import { counted } from "../../../base/phrases";
import { STATIC_TLS_FIX } from "../../problem";
import type { Rule } from "../examination";
import { failuresAs } from "../load-errors";

/** All libraries opened at run time share under 2 KiB, so one that takes half of it is at risk. */
const RISKY_BYTES = 1024;

export const staticTls: Rule = function* (examination) {
  const { process, subject, object, failures } = examination;
  yield* failuresAs("static-tls", "static-tls", examination, () => "");
  if (subject.load === process.startup || failures.some(({ kind }) => kind === "static-tls")) return;
  const owners = [...process.binder.staticTlsUsers(subject.load.added).keys()];
  const total = owners.reduce((sum, { file }) => sum + file.tlsSize, 0);
  const [largest] = owners.sort((a, b) => b.file.tlsSize - a.file.tlsSize);
  if (!largest || total <= RISKY_BYTES) return;
  yield {
    rule: "static-tls",
    object,
    key: `${largest.id}`,
    isShared: true,
    details: () => ({
      library: largest.path,
      cause: `opening it takes ${counted(total, "byte")} of initial-exec TLS, mostly for ${largest.shortName}, and dlopen may have no room left`,
      hint: STATIC_TLS_FIX,
    }),
  };
};

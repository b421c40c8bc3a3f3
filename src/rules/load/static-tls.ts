import { STATIC_TLS_FIX } from "../../diagnosis/problem";
import { staticTlsRisk } from "../../diagnosis/static-tls";
import type { Rule } from "../rule";
import { failuresAs } from "./failures";

export const staticTls: Rule = function* (examination) {
  const { subject, object, failures } = examination;
  yield* failuresAs("static-tls", "static-tls", examination, () => "");
  const risk = failures.some(({ kind }) => kind === "static-tls") ? null : staticTlsRisk(subject);
  if (!risk) return;
  const { largest, cause } = risk;
  const details = { library: largest.path, cause, hint: STATIC_TLS_FIX };
  yield { rule: "static-tls", object, key: `${largest.id}`, isShared: true, details: () => details };
};

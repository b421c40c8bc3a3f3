import { encodeName, withoutDot } from "../base/names";
import { IgnoreList } from "../policy/ignore";
import { RULES } from "../rules";
import { type Finding, messageOf } from "../rules/finding";
import { toJson } from "./json";
import { visible } from "./text";

function fullText(finding: Finding): string {
  return visible(`${messageOf(finding)}.${finding.hint ? ` ${finding.hint}` : ""}`);
}

/** GitHub's workflow commands. In a property, `:` and `,` would end the value. */
export function githubLines(findings: readonly Finding[]): string[] {
  const percent = (text: string, special: RegExp): string => text.replace(special, (each) => encodeURIComponent(each));
  return findings.map((finding) => {
    const { severity, rule, file } = finding;
    const name = percent(visible(withoutDot(file)), /[%:,]/g);
    return `::${severity === "note" ? "notice" : severity} file=${name},title=${rule}::${percent(`${visible(file)}: ${fullText(finding)}`, /%/g)}`;
  });
}

function uriOf(path: string): string {
  const encoded = Array.from(encodeName(withoutDot(path)), (byte) => {
    const character = String.fromCharCode(byte);
    return /[\w/.~-]/.test(character) ? character : `%${byte.toString(16).toUpperCase().padStart(2, "0")}`;
  }).join("");
  return path.startsWith("/") ? `file://${encoded}` : encoded;
}

/** In a SARIF message, braces make a placeholder and brackets make a link. */
function sarifText(text: string): string {
  const plain = text.replace(/[{}]/g, "$&$&");
  return plain.includes("](") ? plain.replace(/[[\]\\]/g, "\\$&") : plain;
}

export function sarifLines(findings: readonly Finding[], version: string): string[] {
  const names = RULES.map(({ name }) => name);
  const rules = RULES.map(({ name: id, severity: level, summary: text }) => ({
    id,
    shortDescription: { text },
    defaultConfiguration: { level },
  }));
  const results = findings.map((finding) => ({
    ruleId: finding.rule,
    ruleIndex: names.indexOf(finding.rule),
    level: finding.severity,
    message: { text: sarifText(fullText(finding)) },
    locations: [{ physicalLocation: { artifactLocation: { uri: uriOf(finding.file) } } }],
    partialFingerprints: { "ignoreEntry/v1": new IgnoreList().entryFor(finding) },
  }));
  const log = {
    $schema: "https://json.schemastore.org/sarif-2.1.0.json",
    version: "2.1.0",
    runs: [{ tool: { driver: { name: "dlsym-inspect", version, rules } }, results }],
  };
  return toJson(log, 2).split("\n");
}

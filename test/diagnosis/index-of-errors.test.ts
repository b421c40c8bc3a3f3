import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { expect, test } from "vitest";
import { GLIBC_MESSAGES } from "../../src/loader/glibc/messages";
import { MUSL_MESSAGES } from "../../src/loader/musl/messages";
import { PROJECT } from "../harness/workspace";

test("docs/errors.md has a row for every message of both loaders", () => {
  const page = readFileSync(resolve(PROJECT, "docs/errors.md"), "utf8");
  const rows = page.slice(page.indexOf("## Index of messages")).match(/^\| .*? \|/gm);
  const phrases = rows.flatMap((cell) => [...cell.matchAll(/(`+)(.+?)\1(?!`)/g)].map(([, , phrase]) => phrase));
  const templates = [GLIBC_MESSAGES, MUSL_MESSAGES].flatMap((table) => Object.values(table.templates));
  const isListed = (text) => phrases.some((phrase) => phrase !== "not found" && text.includes(phrase));
  expect(templates.map(([, text]) => text.replace("{version}", "V")).filter((text) => !isListed(text))).toEqual([]);
});

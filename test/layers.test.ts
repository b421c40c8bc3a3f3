import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { expect, test } from "vitest";
import { PROJECT } from "./harness/workspace";

const LAYERS =
  "cli index.ts api report commands rules diagnosis scenario policy symbols loader system files elf base".split(" ");
const source = resolve(PROJECT, "src");
const imports = readdirSync(source, { recursive: true, encoding: "utf8" })
  .filter((file) => file.endsWith(".ts"))
  .flatMap((file) =>
    [...readFileSync(join(source, file), "utf8").matchAll(/(?:from |import\()"(.+?)"/g)].map(([, name]) => ({
      file,
      name,
    })),
  );
const layerOf = (path) => LAYERS.indexOf(path.split("/")[0]);

test("imports go only down the layers", () => {
  const own = imports.filter(({ name }) => name.startsWith(".") && !name.endsWith(".json"));
  expect(own.filter(({ file, name }) => layerOf(join(dirname(file), name)) < layerOf(file))).toEqual([]);
  expect(own.length).toBeGreaterThan(100);
});

test("the built product has no way to start a program", () => {
  for (const bundle of ["cli", "index"]) {
    const modules = readFileSync(resolve(PROJECT, `dist/${bundle}.cjs`), "utf8").match(/(?<=require\(")[^"]+/g);
    expect(modules.filter((name) => !/^(node:)?(fs|path|events|process|os|tty)$/.test(name))).toEqual([]);
  }
});

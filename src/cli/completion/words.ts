// A command line that is still being typed, split into words as a shell would. Nothing in it is run.

const PIECE = /'([^']*)'?|"((?:[^"\\]|\\.)*)"?|\\(.?)|(\s+)|([^\s'"\\]+)/gs;

function withVariables(text: string): string {
  return text.replace(
    /\$(\w+)|\$\{(\w+)\}/g,
    (_, bare?: string, braced?: string) => process.env[bare ?? braced ?? ""] ?? "",
  );
}

/** The last word is the one at the cursor, and is empty after a space. */
export function splitLine(line: string): string[] {
  const words: string[] = [];
  let word: string | null = null;
  for (const [, single, double, escaped, space, bare] of line.matchAll(PIECE)) {
    if (space !== undefined) {
      if (word !== null) words.push(word);
      word = null;
    } else {
      const expanded: string | undefined =
        double?.replace(/\\(["\\])/g, "$1") ?? (word === null ? bare?.replace(/^~(?=\/)/, "$$HOME") : bare);
      word = (word ?? "") + (single ?? escaped ?? withVariables(expanded ?? ""));
    }
  }
  return [...words, word ?? ""];
}

// The file of --symbols-from.

import { attempt, InspectError } from "../base/errors";
import { readUserLines } from "../files/user-text";
import { parseQuery, type SymbolQuery } from "../symbols/definition";
import { symbolInLine } from "../symbols/pasted";

export function readQueries(path: string): SymbolQuery[] {
  const lines = readUserLines(path);
  if (lines.length === 0) throw new InspectError("usage", "lists no symbols", path === "-" ? "standard input" : path);
  return lines.map(({ text, source }) => {
    const query = attempt(() => parseQuery(symbolInLine(text)));
    if (query instanceof InspectError) throw new InspectError("usage", query.reason, source);
    return query;
  });
}

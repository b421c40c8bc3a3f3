import type { Rule } from "./examination";
import { badLibrary } from "./rules/bad-library";
import { duplicateLibrary } from "./rules/duplicate-library";
import { executableStack } from "./rules/executable-stack";
import { missingExport } from "./rules/missing-export";
import { missingInterpreter } from "./rules/missing-interpreter";
import { missingLibrary } from "./rules/missing-library";
import { missingVersion } from "./rules/missing-version";
import { sizeMismatch } from "./rules/size-mismatch";
import { staticTls } from "./rules/static-tls";
import { symbolCollision } from "./rules/symbol-collision";
import { undefinedSymbol } from "./rules/undefined-symbol";
import { underlinked } from "./rules/underlinked";
import { unsafeSearchPath } from "./rules/unsafe-search-path";
import { unusedLibrary } from "./rules/unused-library";
import { versionCeiling } from "./rules/version-ceiling";

/** The rules that report what stops the loader. `preload` runs these too. */
export const LOAD_RULES: readonly Rule[] = [
  missingInterpreter,
  missingLibrary,
  badLibrary,
  missingVersion,
  undefinedSymbol,
];

export const CHECK_RULES: readonly Rule[] = [
  ...LOAD_RULES,
  versionCeiling,
  missingExport,
  symbolCollision,
  duplicateLibrary,
  unsafeSearchPath,
  sizeMismatch,
  staticTls,
  executableStack,
  underlinked,
  unusedLibrary,
];

import { duplicateLibrary } from "./check/duplicate-library";
import { missingExport } from "./check/missing-export";
import { sizeMismatch } from "./check/size-mismatch";
import { symbolCollision } from "./check/symbol-collision";
import { underlinked } from "./check/underlinked";
import { unsafeSearchPath } from "./check/unsafe-search-path";
import { unusedLibrary } from "./check/unused-library";
import { versionCeiling } from "./check/version-ceiling";
import { badLibrary } from "./load/bad-library";
import { executableStack } from "./load/executable-stack";
import { missingInterpreter } from "./load/missing-interpreter";
import { missingLibrary } from "./load/missing-library";
import { missingVersion } from "./load/missing-version";
import { staticTls } from "./load/static-tls";
import { undefinedSymbol } from "./load/undefined-symbol";
import type { Rule } from "./rule";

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

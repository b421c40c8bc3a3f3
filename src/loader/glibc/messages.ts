import { errnoText } from "../../files/errno";
import type { Context, Messages } from "../dialect";

/** Before libc is running, the loader has words for only the commonest errors. */
const WORDLESS_AT_STARTUP: Record<string, number> = { ENOTDIR: 20, EISDIR: 21, ENAMETOOLONG: 36, ELOOP: 40 };

export function glibcMessages(context: Context): Messages {
  const undefinedSymbol: Messages["unresolved"] = ({ path }, symbol, version) =>
    `${path}: undefined symbol: ${symbol}${version === null ? "" : `, version ${version}`}`;
  return {
    atStartup({ kind, message, errno, reason }) {
      const { path } = context.program;
      if (message === null) return null;
      if (kind === "undefined-symbol") return `${path}: symbol lookup error: ${message}`;
      if (message.startsWith("Inconsistency")) return message;
      if (kind === "missing-version") return `${path}: ${message}`;
      if (reason === undefined) return message;
      const number = errno && WORDLESS_AT_STARTUP[errno];
      const text = errno && number ? `${message.slice(0, -errnoText(errno).length)}Error ${number}` : message;
      return `${path}: error while loading shared libraries: ${text}`;
    },
    ignoredPreload: ({ name, source }, { reason }) =>
      reason ? `ERROR: ld.so: object '${name}' from ${source} cannot be preloaded (${reason}): ignored.` : null,
    badMode(name, hasUnknownFlags, lacksBindingFlag) {
      if (hasUnknownFlags) return "invalid mode parameter";
      return lacksBindingFlag ? `${name && `${name}: `}invalid mode for dlopen(): Invalid argument` : null;
    },
    notLoaded: () => null,
    unresolved: undefinedSymbol,
    notFound: undefinedSymbol,
    noStaticTls: (_from, _symbol, owner) => `${owner.path}: cannot allocate memory in static TLS block`,
  };
}

// Runtimes that load plugins. A plugin takes its runtime's functions from the process and does not link
// them, so alone it seems broken. Each row says how a plugin shows which runtime it is for, where that
// runtime is installed, and which names it supplies.

export interface Runtime {
  readonly name: string;
  /** What a plugin exports for the runtime to call. */
  readonly entryPoint: RegExp;
  /** A file name that only this runtime would open. */
  readonly fileName?: RegExp;
  /** The names that the runtime supplies. They are assumed only where it is absent. */
  readonly api: RegExp;
  /** The names of the libraries that its program usually has in it. They are assumed too, but ask for no runtime. */
  readonly builtIn?: RegExp;
  /** The file name of its program. */
  readonly program?: RegExp;
  /** Where that lies when it is not on PATH. A `*` stands for any one name. */
  readonly folders?: readonly string[];
  /** The library that holds the runtime, where its program is only a launcher. */
  readonly library?: RegExp;
  /** What the launcher opens, with RTLD_GLOBAL, before any plugin. These are relative to its folder. */
  readonly opens?: readonly string[];
  /** Finds the release that a plugin is for, in its entry point or its path. The first that matches counts. */
  readonly releases?: readonly RegExp[];
  /** Finds that release in the plugin's data, where its name and path show none. */
  readonly releaseInData?: (bytes: Buffer) => string | null;
  /** Text that the runtime's code holds at that release and at no other. */
  readonly marker?: (release: string) => string;
}

const prefixes = (list: string): RegExp => new RegExp(`^(?:${list.trim().split(/\s+/).join("|")})`);

const PHP_API = String.raw`
  _*(?:zend|php|zval|sapi|spl|ts|tsrm|smart_str\w*|virtual|ap_php|module|object|array|add|convert|cfg|get|is|zif|zim)_
  _e(?:m|c|re)alloc _efree _estrn?dup _safe_ _(?:try_)?convert_ _is_ _(?:call|get)_ _object_ _array_ __zend
  \w+_globals(?:_offset|_id)?$ \w+_function(?:_slow|_ex)?$ std_object_handlers OnUpdate PHP_? display_ expand_filepath
  (?:string|numeric)_\w*compare rebuild_object_properties gc_ empty_fcall_info file_handle_ make_digest rfc1867_
  execute_(?:ex|internal) compile_ destroy_ open_file_ realpath_cache_ var_ timelib_ (?:de)?crement_ strlc(?:py|at)$
  (?:dom|mysqlnd|pdo|libxml|pcre2?)_ TSRM _timelib_ zendi_ zendparse function_add_ref init_op_array pass_two
  _fe(?:m|c|re)alloc rc_dtor_func highlight_ lex_scan`;

// Its accessors are in capitals, its Fortran routines end with an underscore, and GE is its graphics engine.
const R_API = String.raw`
  R[a-z_C] GE S_ [SE]ET_ [A-Z][A-Z_0-9]+$ (?:Get|Put)RNGstate REv?printf \w+_rand$ vmax[gs]et [a-z0-9]+_$ ptr_R_
  (?:cg|nm|sa|vm)min$ lbfgsb$ optif9$ fdhess$ rsort_with_index$ findInterval`;

const OPENSSL = String.raw`
  (?:SSL|D?TLS|EVP|X509|X509V3|RAND|ERR|BIO|BN|PEM|OPENSSL|OpenSSL|CRYPTO|OSSL|ASN1|OBJ|RSA|DSA|DH|EC|ECDSA|ECDH)_
  (?:AES|DES|OCSP|ENGINE|GENERAL_NAMES?|PKCS\d+|d2i|i2d)_ (?:HMAC|MD5|SHA\d+)(?:_|$)`;
const ZLIB = "(?:de|in)flate (?:un)?compress(?:2|Bound)?$ (?:crc|adler)32$ zError$ zlibVersion$";

/** FUNC_MAX_ARGS, INDEX_MAX_KEYS and NAMEDATALEN at their defaults, as little-endian ints. */
const POSTGRES_LIMITS = Buffer.from("640000002000000040000000", "hex");

/** In the block that PG_MODULE_MAGIC makes (see fmgr.h), 100 times the release comes just before those limits. */
function postgresReleaseIn(bytes: Buffer): string | null {
  const at = bytes.indexOf(POSTGRES_LIMITS, 4);
  const release = at < 0 ? "" : String(bytes.readUInt32LE(at - 4) / 100);
  return /^\d\d$/.test(release) ? release : null;
}

export const RUNTIMES: readonly Runtime[] = [
  {
    name: "Python",
    entryPoint: /^Py(?:InitU?|ModExportU?)_/,
    fileName: /\.(?:cpython-\d+\w*|pypy\d+|abi3)[-.]/,
    api: /^_?Py/,
    program: /^(?:python|pypy)[\d.]*t?$/,
    library: /^lib(?:python|pypy)\d/,
    releases: [/\.cpython-(\d)(\d+[a-z]*)-[^/]*$/, /\.(pypy\d+)-[^/]*$/, /\/python(3)\.(\d+t?)\//],
    marker: (release) => (release.startsWith("pypy") ? release : `cpython-${release.replace(".", "")}-`),
  },
  {
    name: "Node",
    entryPoint: /^(?:napi|node)_register_module_v\d+$/,
    fileName: /\.node$/,
    api: prefixes("napi_ node_api_ node_module_register uv_ _Z[A-Z]*NK?(?:2v8|4node|5cppgc)"),
    builtIn: prefixes(`${OPENSSL} ${ZLIB}`),
    program: /^node(?:js)?$/,
    library: /^libnode\./,
    releases: [/^node_register_module_v(\d+)$/, /\b(electron)\b[^/]*(?:\/[^/]*)?$/, /(?:\.abi|\bnode-v)(\d{2,3})\b/],
    marker: (release) => (release === "electron" ? "ELECTRON_RUN_AS_NODE" : `node_register_module_v${release}\0`),
  },
  {
    name: "Ruby",
    entryPoint: /^Init_\w+$/,
    api: prefixes("rb_ rbimpl_ ruby_ st_ onig Onig strlc(?:py|at)$"),
    program: /^ruby[\d.]*$/,
    library: /^libruby/,
    releases: [/\/(\d\.\d)\/[^/]+$/, /\/(?:ruby|gems)\/(\d\.\d)\.\d\//],
    marker: (release) => `/${release}.0`,
  },
  {
    name: "Perl",
    entryPoint: /^boot_\w+$/,
    api: prefixes("Perl PL_ perl"),
    program: /^perl[\d.]*$/,
    library: /^libperl\./,
    releases: [/\/(?:\w+_)?perl5?\/(5\.\d+)[./]/],
    marker: (release) => `v${release}.`,
  },
  {
    name: "Lua",
    entryPoint: /^luaopen_/,
    api: /^lua(?:L|JIT|open)?_/,
    program: /^lua(?:jit)?[\d.]*$/,
    library: /^liblua(?:jit)?-?[\d.]*\.so/,
    releases: [/lua\/?(5\.\d)[-/]/],
    marker: (release) => `Lua ${release}`,
  },
  {
    name: "R",
    entryPoint: /^R_init_/,
    api: prefixes(R_API),
    program: /^R$/,
    folders: ["/usr/lib/R/bin/exec", "/usr/lib64/R/bin/exec", "/usr/local/lib/R/bin/exec"],
    library: /^libR(?:blas|lapack)?\.so/,
  },
  {
    name: "Java",
    entryPoint: /^(?:JNI_OnLoad|Java_\w+|Agent_On(?:Load|Attach))/,
    api: prefixes("JNI_ JVM_ JNU_ JAWT_ jio_"),
    program: /^java$/,
    folders: ["/usr/lib/jvm/*/bin"],
    library: /^lib(?:jvm|java|jawt)\.so$/,
    opens: ["../lib/server/libjvm.so", "../lib/libjava.so"],
  },
  {
    name: "PHP",
    entryPoint: /^(?:get_module|zend_extension_entry)$/,
    api: prefixes(PHP_API),
    builtIn: prefixes(`${OPENSSL} ${ZLIB}`),
    program: /^php(?:-cgi|-fpm)?[\d.]*$/,
    library: /^libphp/,
    releases: [/[/-](20\d{6})\/[^/]+$/],
    marker: (release) => `API${release}`,
  },
  {
    name: "PostgreSQL",
    entryPoint: /^Pg_magic_func$/,
    // The server exports thousands of C names that share no prefix.
    api: /^(?!_Z)/,
    program: /^postgres$/,
    folders: ["/usr/lib/postgresql/*/bin", "/usr/local/pgsql/bin"],
    releases: [/\/(?:postgresql\/|pgsql-)(\d+)\/lib\//],
    releaseInData: postgresReleaseIn,
    marker: (release) => `(PostgreSQL) ${release}`,
  },
  {
    name: "Apache httpd",
    entryPoint: /^[a-z]\w*_module$/,
    fileName: /(?:^|\/)mod_\w+\.so$/,
    api: prefixes("ap_ apr_ apu_ core_module$"),
    program: /^(?:apache2|httpd)$/,
    folders: ["/usr/sbin"],
  },
  {
    name: "nginx",
    entryPoint: /^ngx_modules$/,
    api: /^ngx_/,
    builtIn: prefixes(`${OPENSSL} ${ZLIB} pcre2?_`),
    program: /^nginx$/,
    folders: ["/usr/sbin"],
  },
  {
    name: "Erlang",
    entryPoint: /^(?:nif|driver)_init$/,
    api: prefixes("enif_ erl_ erts_ driver_ set_port_control_flags$"),
    program: /^beam\.smp$/,
    folders: ["/usr/lib/erlang/*/bin"],
  },
  // Many npm packages ship an addon for Bare beside the one for Node.
  {
    name: "Bare",
    entryPoint: /^bare_register_module_v\d+$/,
    fileName: /\.bare$/,
    api: prefixes("js_ bare_ uv_ napi_ node_api_"),
    program: /^bare$/,
  },
  {
    name: "OCaml",
    // Its stub libraries have no entry point in common.
    entryPoint: /^caml_/,
    fileName: /(?:^|\/)dll[\w.-]+\.so$/,
    api: /^[Cc]aml_/,
    program: /^ocamlrun$/,
  },
  // The thread_db interface calls back into whichever debugger has opened it.
  { name: "a debugger", entryPoint: /^td_ta_new$/, api: /^ps_/ },
];

/** A runtime as one plugin asks for it. */
export interface WantedRuntime {
  readonly runtime: Runtime;
  /** Null when any release may do. */
  readonly release: string | null;
}

function releaseIn(texts: readonly string[], { releases = [] }: Runtime): string | null {
  for (const pattern of releases) {
    const match = texts.map((text) => pattern.exec(text)).find((each) => each !== null);
    if (match) return match.slice(1).join(".");
  }
  return null;
}

/** Whether a library has the entry point or the file name of any runtime's plugins. */
export function asksForRuntime(path: string, exports: readonly string[]): boolean {
  return RUNTIMES.some(
    ({ entryPoint, fileName }) => fileName?.test(path) || exports.some((name) => entryPoint.test(name)),
  );
}

/**
 * The runtime that a plugin's entry point or file name asks for. An entry point can have a common name, such as
 * `get_module`, so where several rows fit, the one that supplies most of the plugin's `imports` is taken.
 */
export function runtimeWantedBy(
  path: string,
  exports: readonly string[],
  imports: readonly string[],
): WantedRuntime | null {
  const fits = RUNTIMES.flatMap((runtime) => {
    const entries = exports.filter((name) => runtime.entryPoint.test(name));
    if (entries.length === 0 && !runtime.fileName?.test(path)) return [];
    const supplied = imports.filter((name) => runtime.api.test(name) || runtime.library?.test(name)).length;
    // Some addons fetch the whole API with dlsym, and then show their runtime by entry point and file name together.
    const isPlain = entries.length > 0 && runtime.fileName?.test(path);
    return supplied === 0 && !isPlain ? [] : [{ runtime, release: releaseIn([...entries, path], runtime), supplied }];
  });
  const [best] = fits.sort((a, b) => b.supplied - a.supplied);
  return best ? { runtime: best.runtime, release: best.release } : null;
}

/** `Python 3.12`. */
export function runtimeName({ runtime, release }: WantedRuntime): string {
  return release === null ? runtime.name : `${runtime.name} ${release}`;
}

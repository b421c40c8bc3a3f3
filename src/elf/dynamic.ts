import { LIMITS } from "../base/limits";
import type { Extent } from "./bytes";
import type { Header } from "./header";
import { PT_DYNAMIC, type Segments } from "./segments";
import { StringTable } from "./strings";

export const DT = {
  NULL: 0,
  NEEDED: 1,
  PLTRELSZ: 2,
  PLTGOT: 3,
  HASH: 4,
  STRTAB: 5,
  SYMTAB: 6,
  RELA: 7,
  RELASZ: 8,
  STRSZ: 10,
  SONAME: 14,
  RPATH: 15,
  SYMBOLIC: 16,
  REL: 17,
  RELSZ: 18,
  PLTREL: 20,
  DEBUG: 21,
  JMPREL: 23,
  BIND_NOW: 24,
  RUNPATH: 29,
  FLAGS: 30,
  RELR: 36,
  GNU_HASH: 0x6ffffef5,
  VERSYM: 0x6ffffff0,
  RELACOUNT: 0x6ffffff9,
  RELCOUNT: 0x6ffffffa,
  FLAGS_1: 0x6ffffffb,
  VERDEF: 0x6ffffffc,
  VERNEED: 0x6ffffffe,
  MIPS_LOCAL_GOTNO: 0x7000000a,
  MIPS_SYMTABNO: 0x70000011,
  MIPS_GOTSYM: 0x70000013,
  MIPS_XHASH: 0x70000036,
  AUXILIARY: 0x7ffffffd,
  FILTER: 0x7fffffff,
} as const;

const DF_SYMBOLIC = 0x2;
const DF_BIND_NOW = 0x8;
const DF_1_NOW = 0x1;
const DF_1_NODELETE = 0x8;
const DF_1_NOOPEN = 0x40;
const DF_1_NODEFLIB = 0x800;
const DF_1_PIE = 0x8000000;

export interface Dependency {
  readonly name: string;
  readonly kind: "needed" | "filter" | "auxiliary";
}

const DEPENDENCY_KINDS = new Map<number, Dependency["kind"]>([
  [DT.NEEDED, "needed"],
  [DT.FILTER, "filter"],
  [DT.AUXILIARY, "auxiliary"],
]);

function forEachEntry(extent: Extent, { is64 }: Header, visit: (tag: number, value: number) => void): void {
  const size = is64 ? 16 : 8;
  for (let at = 0; ; at += size) {
    extent.limit(at / size, LIMITS.dynamicEntries, "entries");
    const region = extent.upTo(at, size);
    const tag = region.word(at);
    if (tag === DT.NULL) return;
    visit(tag, region.word(at + size / 2));
  }
}

/** The dynamic section. A static file gets an empty one. */
export class Dynamic {
  readonly present: boolean;
  readonly dependencies: Dependency[];
  readonly soname: string | null;
  readonly rpath: string | null;
  readonly runpath: string | null;
  private readonly values = new Map<number, number>();
  private readonly extent: Extent | undefined;
  private stringTable: StringTable | undefined;

  constructor(
    private readonly segments: Segments,
    header: Header,
  ) {
    const segment = segments.find(PT_DYNAMIC);
    this.extent = segment?.fileSize ? segments.at(segment.address, "dynamic section") : undefined;
    this.present = this.extent !== undefined;
    const named: { kind: Dependency["kind"]; offset: number }[] = [];
    const record = (tag: number, value: number): void => {
      const kind = DEPENDENCY_KINDS.get(tag);
      if (kind) named.push({ kind, offset: value });
      else this.values.set(tag, value);
    };
    if (this.extent) forEachEntry(this.extent, header, record);
    this.dependencies = named.map(({ kind, offset }) => ({ kind, name: this.strings.keep(offset) }));
    this.soname = this.text(DT.SONAME);
    this.rpath = this.text(DT.RPATH);
    this.runpath = this.text(DT.RUNPATH);
  }

  get strings(): StringTable {
    if (!this.stringTable) {
      const extent = this.requiredTable(DT.STRTAB, "string table");
      this.stringTable = new StringTable(extent, this.value(DT.STRSZ) ?? extent.room);
    }
    return this.stringTable;
  }

  value(tag: number): number | undefined {
    return this.values.get(tag);
  }

  has(tag: number): boolean {
    return this.values.has(tag);
  }

  table(tag: number, structure: string): Extent | undefined {
    const address = this.value(tag);
    return address === undefined ? undefined : this.segments.at(address, structure);
  }

  requiredTable(tag: number, structure: string): Extent {
    const table = this.table(tag, structure);
    if (table) return table;
    throw (
      this.extent?.damaged(`it names no ${structure}`) ?? new Error(`no dynamic section to find the ${structure} in`)
    );
  }

  /** The run path in force: a RUNPATH replaces an RPATH beside it. */
  get searchPath(): string | null {
    return this.runpath ?? this.rpath;
  }

  get isSymbolic(): boolean {
    return this.has(DT.SYMBOLIC) || this.flag(DT.FLAGS, DF_SYMBOLIC);
  }

  get bindsNow(): boolean {
    return this.has(DT.BIND_NOW) || this.flag(DT.FLAGS, DF_BIND_NOW) || this.flag(DT.FLAGS_1, DF_1_NOW);
  }

  get isPie(): boolean {
    return this.flag(DT.FLAGS_1, DF_1_PIE);
  }

  get neverUnloads(): boolean {
    return this.flag(DT.FLAGS_1, DF_1_NODELETE);
  }

  get refusesDlopen(): boolean {
    return this.flag(DT.FLAGS_1, DF_1_NOOPEN);
  }

  get skipsDefaultFolders(): boolean {
    return this.flag(DT.FLAGS_1, DF_1_NODEFLIB);
  }

  private flag(tag: number, bit: number): boolean {
    return ((this.value(tag) ?? 0) & bit) !== 0;
  }

  private text(tag: number): string | null {
    const offset = this.value(tag);
    return offset === undefined ? null : this.strings.keep(offset);
  }
}

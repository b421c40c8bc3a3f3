// The dynamic section is a file's instructions to the loader: a list of tags and values that ends at
// DT_NULL. It names the libraries that the file needs and the folders to search for them, sets flags,
// and points to the tables of symbols, strings, versions and relocations. See "Dynamic Section" in the
// System V gABI, and elf_get_dynamic_info in glibc.

import { LIMITS } from "../base/limits";
import { type Extent, readWord } from "./bytes";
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
  DEPAUDIT: 0x6ffffefb,
  AUDIT: 0x6ffffefc,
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

/** The sizes of DT_ANDROID_REL, DT_ANDROID_RELA and DT_ANDROID_RELR, which only Android's loader reads. */
const ANDROID_SIZE_TAGS = [0x60000010, 0x60000012, 0x6fffe001];
const DEPENDENCY_KINDS = new Map<number, Dependency["kind"]>([
  [DT.NEEDED, "needed"],
  [DT.FILTER, "filter"],
  [DT.AUXILIARY, "auxiliary"],
]);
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

/** The dynamic section. A static file gets an empty one. */
export class Dynamic {
  readonly present: boolean;
  readonly dependencies: Dependency[] = [];
  readonly soname: string | null;
  readonly rpath: string | null;
  readonly runpath: string | null;
  readonly isSymbolic: boolean;
  readonly bindsNow: boolean;
  readonly hasAndroidRelocations: boolean;
  /** By tag. As in the loader, the last one counts when a tag repeats. */
  private readonly values = new Map<number, number>();
  private readonly flags1: number;
  private readonly extent: Extent | undefined;
  private stringTable: StringTable | undefined = undefined;

  constructor(
    private readonly segments: Segments,
    header: Header,
  ) {
    const segment = segments.find(PT_DYNAMIC);
    this.extent = segment?.fileSize ? segments.at(segment.address, "dynamic section") : undefined;
    this.present = this.extent !== undefined;
    if (this.extent) this.readEntries(this.extent, header);
    this.soname = this.text(DT.SONAME);
    this.rpath = this.text(DT.RPATH);
    this.runpath = this.text(DT.RUNPATH);
    const flags = this.value(DT.FLAGS) ?? 0;
    this.flags1 = this.value(DT.FLAGS_1) ?? 0;
    this.isSymbolic = (flags & DF_SYMBOLIC) !== 0 || this.has(DT.SYMBOLIC);
    this.bindsNow = (flags & DF_BIND_NOW) !== 0 || (this.flags1 & DF_1_NOW) !== 0 || this.has(DT.BIND_NOW);
    this.hasAndroidRelocations = ANDROID_SIZE_TAGS.some((tag) => this.value(tag));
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

  get namesAuditors(): boolean {
    return this.has(DT.AUDIT) || this.has(DT.DEPAUDIT);
  }

  get isPie(): boolean {
    return (this.flags1 & DF_1_PIE) !== 0;
  }

  get neverUnloads(): boolean {
    return (this.flags1 & DF_1_NODELETE) !== 0;
  }

  get refusesDlopen(): boolean {
    return (this.flags1 & DF_1_NOOPEN) !== 0;
  }

  get skipsDefaultFolders(): boolean {
    return (this.flags1 & DF_1_NODEFLIB) !== 0;
  }

  private readEntries(extent: Extent, { is64, littleEndian }: Header): void {
    const word = is64 ? 8 : 4;
    const named: { kind: Dependency["kind"]; offset: number }[] = [];
    let { view } = extent.upTo(0, 2 * word);
    for (let entry = 0, at = 0, end = view.byteLength; ; entry++, at += 2 * word) {
      if (entry > LIMITS.dynamicEntries) extent.limit(entry, LIMITS.dynamicEntries, "entries");
      if (at + 2 * word > end) {
        view = extent.upTo(at, 2 * word).view;
        end = view.byteLength;
      }
      const tag = readWord(view, at, is64, littleEndian);
      if (tag === DT.NULL) break;
      const value = readWord(view, at + word, is64, littleEndian);
      const kind = DEPENDENCY_KINDS.get(tag);
      if (kind) named.push({ kind, offset: value });
      else this.values.set(tag, value);
    }
    if (named.length === 0) return;
    const { strings, dependencies } = this;
    for (const { kind, offset } of named) dependencies.push({ kind, name: strings.keep(offset) });
  }

  private text(tag: number): string | null {
    const offset = this.value(tag);
    return offset === undefined ? null : this.strings.keep(offset);
  }
}

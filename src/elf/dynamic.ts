// The dynamic section is a file's instructions to the loader: a list of tags and values that ends at
// DT_NULL. It names the libraries that the file needs and the folders to search for them, sets flags,
// and points to the tables of symbols, strings, versions and relocations. See "Dynamic Section" in the
// System V gABI, and elf_get_dynamic_info in glibc.

import { LIMITS } from "../base/limits";
import { type Extent, joinHalves } from "./bytes";
import type { Header } from "./header";
import { Records, USUAL_LIST_BYTES } from "./records";
import type { Segments } from "./segments";
import { StringTable } from "./strings";

export enum DT {
  NULL = 0,
  NEEDED = 1,
  PLTRELSZ = 2,
  PLTGOT = 3,
  HASH = 4,
  STRTAB = 5,
  SYMTAB = 6,
  RELA = 7,
  RELASZ = 8,
  STRSZ = 10,
  SONAME = 14,
  RPATH = 15,
  SYMBOLIC = 16,
  REL = 17,
  RELSZ = 18,
  PLTREL = 20,
  DEBUG = 21,
  JMPREL = 23,
  BIND_NOW = 24,
  RUNPATH = 29,
  FLAGS = 30,
  RELR = 36,
  GNU_HASH = 0x6ffffef5,
  DEPAUDIT = 0x6ffffefb,
  AUDIT = 0x6ffffefc,
  VERSYM = 0x6ffffff0,
  RELACOUNT = 0x6ffffff9,
  RELCOUNT = 0x6ffffffa,
  FLAGS_1 = 0x6ffffffb,
  VERDEF = 0x6ffffffc,
  VERNEED = 0x6ffffffe,
  MIPS_LOCAL_GOTNO = 0x7000000a,
  MIPS_SYMTABNO = 0x70000011,
  MIPS_GOTSYM = 0x70000013,
  MIPS_XHASH = 0x70000036,
  AUXILIARY = 0x7ffffffd,
  FILTER = 0x7fffffff,
}

/** The sizes of DT_ANDROID_REL, DT_ANDROID_RELA and DT_ANDROID_RELR, which only Android's loader reads. */
const ANDROID_SIZE_TAGS = [0x60000010, 0x60000012, 0x6fffe001];
/** Most tags are below this, and their values are kept in an array. */
const USUAL_TAGS = 38;
/** Past this, the names and the version lists are quicker to read apart than with the table that lies between them. */
const MOST_READ_TOGETHER = 16_384;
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
  readonly isPie: boolean;
  readonly neverUnloads: boolean;
  readonly refusesDlopen: boolean;
  readonly skipsDefaultFolders: boolean;
  readonly namesAuditors: boolean;
  readonly hasAndroidRelocations: boolean;
  /** By tag. As in the loader, the last one counts when a tag repeats. */
  private readonly usualValues = new Array<number | undefined>(USUAL_TAGS);
  private readonly otherValues = new Map<number, number>();
  private readonly extent: Extent | undefined;
  private stringTable: StringTable | undefined = undefined;

  constructor(
    private readonly segments: Segments,
    header: Header,
  ) {
    const segment = segments.dynamic;
    this.extent = segment?.fileSize ? segments.at(segment.address, "dynamic section") : undefined;
    this.present = this.extent !== undefined;
    if (this.extent) this.readDependencies(this.readEntries(this.extent, header));
    const { usualValues, otherValues } = this;
    this.soname = this.text(DT.SONAME);
    this.rpath = this.text(DT.RPATH);
    this.runpath = this.text(DT.RUNPATH);
    const flags = usualValues[DT.FLAGS] ?? 0;
    const flags1 = otherValues.get(DT.FLAGS_1) ?? 0;
    this.isSymbolic = (flags & DF_SYMBOLIC) !== 0 || usualValues[DT.SYMBOLIC] !== undefined;
    this.bindsNow = (flags & DF_BIND_NOW) !== 0 || (flags1 & DF_1_NOW) !== 0 || usualValues[DT.BIND_NOW] !== undefined;
    this.isPie = (flags1 & DF_1_PIE) !== 0;
    this.neverUnloads = (flags1 & DF_1_NODELETE) !== 0;
    this.refusesDlopen = (flags1 & DF_1_NOOPEN) !== 0;
    this.skipsDefaultFolders = (flags1 & DF_1_NODEFLIB) !== 0;
    this.namesAuditors = otherValues.has(DT.AUDIT) || otherValues.has(DT.DEPAUDIT);
    this.hasAndroidRelocations = ANDROID_SIZE_TAGS.some((tag) => otherValues.get(tag));
  }

  get strings(): StringTable {
    if (!this.stringTable) {
      const extent = this.requiredTable(DT.STRTAB, "string table");
      this.stringTable = new StringTable(extent, this.value(DT.STRSZ) ?? extent.room);
    }
    return this.stringTable;
  }

  value(tag: number): number | undefined {
    return tag < USUAL_TAGS ? this.usualValues[tag] : this.otherValues.get(tag);
  }

  has(tag: number): boolean {
    return tag < USUAL_TAGS ? this.usualValues[tag] !== undefined : this.otherValues.has(tag);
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

  /** Returns the entries that name a dependency, each as its tag and its value. */
  private readEntries(extent: Extent, { is64, littleEndian }: Header): number[] {
    const { usualValues, otherValues } = this;
    const size = is64 ? 16 : 8;
    const low = littleEndian ? 0 : 1;
    const high = 1 - low;
    const named: number[] = [];
    const records = new Records(extent);
    for (let entry = 0; ; entry++) {
      if (entry > LIMITS.dynamicEntries) extent.limit(entry, LIMITS.dynamicEntries, "entries");
      const at = records.locate(entry * size, size);
      const { words } = records;
      const tag = is64 ? joinHalves(words[at + low] as number, words[at + high] as number) : (words[at] as number);
      const value = is64
        ? joinHalves(words[at + 2 + low] as number, words[at + 2 + high] as number)
        : (words[at + 1] as number);
      if (tag === DT.NULL) return named;
      if (tag === DT.NEEDED || tag === DT.FILTER || tag === DT.AUXILIARY) named.push(tag, value);
      else if (tag < USUAL_TAGS) usualValues[tag] = value;
      else otherValues.set(tag, value);
    }
  }

  private readDependencies(named: readonly number[]): void {
    if (named.length === 0) return;
    const { strings, dependencies } = this;
    this.readAheadFrom(named[1] as number);
    for (let at = 0; at < named.length; at += 2) {
      const kind = named[at] === DT.NEEDED ? "needed" : named[at] === DT.FILTER ? "filter" : "auxiliary";
      dependencies.push({ kind, name: strings.keep(named[at + 1] as number) });
    }
  }

  /** GNU ld ends the string table with the names of libraries and versions, and the version needs soon follow. */
  private readAheadFrom(firstName: number): void {
    const { strings } = this;
    const { size } = strings;
    const needsAt = (this.value(DT.VERNEED) ?? 0) - (this.value(DT.STRTAB) ?? 0);
    if (firstName < size && needsAt >= size && needsAt - firstName <= MOST_READ_TOGETHER)
      strings.readOnFrom(firstName, needsAt - size + USUAL_LIST_BYTES);
  }

  private text(tag: number): string | null {
    const offset = this.usualValues[tag];
    return offset === undefined ? null : this.strings.keep(offset);
  }
}

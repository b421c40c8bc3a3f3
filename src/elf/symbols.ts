import { LIMITS } from "../base/limits";
import type { Encoding, Extent, Region } from "./bytes";
import type { StringTable } from "./strings";

export const STB = { LOCAL: 0, GLOBAL: 1, WEAK: 2, UNIQUE: 10 } as const;
export const STT = { NOTYPE: 0, OBJECT: 1, FUNC: 2, SECTION: 3, FILE: 4, COMMON: 5, TLS: 6, IFUNC: 10 } as const;
export const STV = { DEFAULT: 0, INTERNAL: 1, HIDDEN: 2, PROTECTED: 3 } as const;
export const SHN = { UNDEF: 0, ABS: 0xfff1 } as const;
export const STO_MIPS_PLT = 0x8;

function namer(constants: Record<string, number>): (value: number) => string {
  const names = new Map(Object.entries(constants).map(([name, value]) => [value, name]));
  return (value) => names.get(value) ?? String(value);
}

export const bindingName = namer(STB);
export const typeName = namer(STT);
export const visibilityName = namer(STV);

export function symbolEntrySize({ is64 }: Encoding): number {
  return is64 ? 24 : 16;
}

/** Symbols by index, read in place: a table of a million costs no objects. */
export class SymbolTable {
  private readonly region: Region;
  private readonly entrySize: number;
  private readonly infoAt: number;
  private readonly valueAt: number;
  private readonly sizeAt: number;

  constructor(
    readonly extent: Extent,
    readonly count: number,
    encoding: Encoding,
    readonly strings: StringTable,
  ) {
    this.entrySize = symbolEntrySize(encoding);
    this.infoAt = encoding.is64 ? 4 : 12;
    this.valueAt = encoding.is64 ? 8 : 4;
    this.sizeAt = encoding.is64 ? 16 : 8;
    extent.require(0, count * this.entrySize);
    extent.limit(count, LIMITS.symbols, "symbols");
    this.region = extent.read(0, count * this.entrySize);
  }

  nameOffset(index: number): number {
    return this.region.u32(index * this.entrySize);
  }

  name(index: number): string {
    return this.strings.at(this.nameOffset(index));
  }

  /** Every name, by index. */
  names(): string[] {
    let total = 0;
    return Array.from({ length: this.count }, (_, index) => {
      const name = this.name(index);
      total += name.length;
      this.strings.requireLittleOverlap(total);
      return name;
    });
  }

  type(index: number): number {
    return this.region.u8(index * this.entrySize + this.infoAt) & 0xf;
  }

  binding(index: number): number {
    return this.region.u8(index * this.entrySize + this.infoAt) >> 4;
  }

  other(index: number): number {
    return this.region.u8(index * this.entrySize + this.infoAt + 1);
  }

  visibility(index: number): number {
    return this.other(index) & 3;
  }

  section(index: number): number {
    return this.region.u16(index * this.entrySize + this.infoAt + 2);
  }

  value(index: number): number {
    return this.region.word(index * this.entrySize + this.valueAt);
  }

  exactValue(index: number): bigint {
    return this.region.exactWord(index * this.entrySize + this.valueAt);
  }

  size(index: number): number {
    return this.region.word(index * this.entrySize + this.sizeAt);
  }

  isDefined(index: number): boolean {
    return this.section(index) !== SHN.UNDEF;
  }

  isHidden(index: number): boolean {
    const visibility = this.visibility(index);
    return visibility === STV.HIDDEN || visibility === STV.INTERNAL;
  }

  isExported(index: number): boolean {
    return this.isDefined(index) && this.binding(index) !== STB.LOCAL && !this.isHidden(index);
  }

  isFunction(index: number): boolean {
    return this.type(index) === STT.FUNC || this.type(index) === STT.IFUNC;
  }
}

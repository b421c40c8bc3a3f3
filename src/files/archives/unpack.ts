// From a file or an OCI folder to its tree. Each format's reader is loaded when it is first met.

import { InspectError } from "../../base/errors";
import type { ByteSource } from "../../elf/pieces";
import { type Archive, type Format, formatOf, mayHoldImage, UNREAD_FORMATS } from "../archive";
import type { FileTree } from "../file-tree";
import { decompressed, innerFormat, isCompression } from "./decompress";
import { asNpmPackage } from "./npm";
import { unpackTar } from "./tar";
import { Unpacking, type UnpackSettings } from "./unpacking";

export interface ArchiveSettings extends UnpackSettings {
  /** The platforms or tags that choose among several images. */
  readonly image: readonly string[];
}

async function imageIn(tree: FileTree, unpacking: Unpacking, { image }: ArchiveSettings): Promise<Archive | null> {
  if (!mayHoldImage({ tree, path: "/" })) return null;
  return (await import("./image")).unpackImage(tree, unpacking, image);
}

function refusal(format: keyof typeof UNREAD_FORMATS, name: string): InspectError {
  const { what, how } = UNREAD_FORMATS[format];
  const command = how.replace("FILE", () => (name.includes("/") ? name : `./${name}`));
  return new InspectError("unsupported", `is ${what}, which is not read; unpack it first: ${command}`, name);
}

async function unpackAs(format: Format, source: ByteSource, settings: ArchiveSettings): Promise<Archive | null> {
  const unpacking = new Unpacking(source.name, source.size, settings);
  if (format === "zip") return (await import("./wheel")).unpackZip(source, unpacking);
  if (format === "deb") return (await import("./deb")).unpackDeb(source, unpacking);
  if (isCompression(format)) {
    if ((await innerFormat(source, format, new Unpacking(source.name, source.size, settings))) !== "tar") return null;
  } else if (format !== "tar") throw refusal(format, source.name);
  const links: string[] = [];
  const tree = unpackTar(await decompressed(source, unpacking), unpacking, links);
  return (await imageIn(tree, unpacking, settings)) ?? asNpmPackage(tree, links) ?? { kind: "tar", tree };
}

/** Null if the file is no archive. */
export async function unpackFile(source: ByteSource, settings: ArchiveSettings): Promise<Archive | null> {
  const format = formatOf(source);
  return format && unpackAs(format, source, settings);
}

/** Null if the folder holds no image. `tree` is rooted at it. */
export function unpackFolder(name: string, tree: FileTree, settings: ArchiveSettings): Promise<Archive | null> {
  return imageIn(tree, new Unpacking(name, 0, settings), settings);
}

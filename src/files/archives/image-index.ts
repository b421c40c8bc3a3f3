// Which images a folder holds. In an OCI layout, index.json leads to manifests, perhaps through
// further indexes, and a manifest names a configuration and layers, each by the digest of its blob.
// `docker save` lists the same in manifest.json, by path. See the OCI Image Format Specification.

import { createHash } from "node:crypto";
import { addNew } from "../../base/collections";
import { LIMITS } from "../../base/limits";
import type { ByteSource } from "../../elf/pieces";
import type { FileTree } from "../file-tree";
import type { Unpacking } from "./unpacking";

const NAME_ANNOTATIONS = ["io.containerd.image.name", "org.opencontainers.image.ref.name"];

export interface ImageManifest {
  readonly platform: string;
  readonly tags: readonly string[];
  /** The configuration's JSON. */
  readonly config: unknown;
  /** Paths in the folder, lowest layer first. */
  readonly layers: readonly string[];
}

/** JSON from a file may have any shape, so every step into it is checked. */
export function field(value: unknown, ...keys: string[]): unknown {
  return keys.reduce((each, key) => (each && typeof each === "object" ? Reflect.get(each, key) : undefined), value);
}

const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
export const textsOf = (value: unknown): string[] => listOf(value).filter((each) => typeof each === "string");
const blobPath = (descriptor: unknown): string =>
  `blobs/${textsOf([field(descriptor, "digest")])
    .join()
    .replace(":", "/")}`;

/** The digest that an OCI layout names a blob by. */
export function digestInPath(path: string): string | undefined {
  return /^blobs\/(sha256|sha512)\/([0-9a-f]+)$/.exec(path)?.slice(1).join(":");
}

export class ImageFolder {
  private readonly seen = new Set<string>();

  constructor(
    private readonly tree: FileTree,
    private readonly unpacking: Unpacking,
  ) {}

  /** Null if the folder is no image. Other software has files called manifest.json too. */
  manifests(): ImageManifest[] | null {
    const has = (path: string): boolean => this.tree.kind(path) === "file";
    if (has("oci-layout")) return this.below(this.json("index.json"), [], 0);
    if (!has("manifest.json")) return null;
    const listed = this.open("manifest.json");
    const start = listed.read(0, Math.min(listed.size, 4096)).toString("latin1");
    if (!/^\s*\[\s*\{/.test(start) || !/"(Config|Layers)"\s*:/.test(start)) return null;
    return listOf(this.json("manifest.json")).map((each) =>
      this.manifest(
        textsOf([field(each, "Config")]).join(),
        textsOf(field(each, "Layers")),
        textsOf(field(each, "RepoTags")),
      ),
    );
  }

  open(path: string): ByteSource {
    const status = this.tree.status(path);
    const source = typeof status === "string" || status.kind !== "file" ? "ENOENT" : status.open(path);
    if (typeof source === "string") throw this.unpacking.damaged(`${path} is missing or cannot be read`);
    return source;
  }

  /** `digest` is such as `sha256:1f…`. Only a first reading counts as progress. */
  verify(source: ByteSource, digest: string, isFirstReading = true): void {
    const [, algorithm, expected] = /^(sha256|sha512):(.*)$/.exec(digest) ?? [];
    const hash = algorithm === undefined ? null : createHash(algorithm);
    for (const chunk of hash ? this.unpacking.chunksOf(source, isFirstReading) : []) hash?.update(chunk);
    if (!hash || hash.digest("hex") !== expected)
      throw this.unpacking.damaged(`${source.name} does not match its digest`);
  }

  private below(document: unknown, tags: string[], depth: number): ImageManifest[] {
    this.unpacking.limit(depth, LIMITS.archiveNesting, "levels of nesting");
    if (field(document, "manifests") === undefined)
      return [
        this.manifest(blobPath(field(document, "config")), listOf(field(document, "layers")).map(blobPath), tags),
      ];
    return listOf(field(document, "manifests")).flatMap((descriptor) => {
      const path = blobPath(descriptor);
      const names = [...tags, ...textsOf(NAME_ANNOTATIONS.map((key) => field(descriptor, "annotations", key)))];
      // Docker keeps the index of every platform, but saves only those that it has pulled.
      const isLeftOut = field(descriptor, "platform") !== undefined && this.tree.kind(path) === null;
      if (isLeftOut || !addNew(this.seen, `${path} ${names}`)) return [];
      return this.below(this.json(path), names, depth + 1);
    });
  }

  private manifest(configPath: string, layers: string[], tags: string[]): ImageManifest {
    const config = this.json(configPath);
    const platform = textsOf(["os", "architecture", "variant"].map((key) => field(config, key))).join("/");
    return { platform, tags, config, layers };
  }

  private json(path: string): unknown {
    const source = this.open(path);
    this.unpacking.limit(source.size, LIMITS.configurationBytes * 4, `bytes in ${path}`);
    // Every document may be kept, so each counts against the limit on entries by its size.
    this.unpacking.countEntries(100 + (source.size >> 4));
    const digest = /^(?:blobs\/sha256\/)?([0-9a-f]{64})(?:\.json)?$/.exec(path)?.[1];
    if (digest) this.verify(source, `sha256:${digest}`);
    const text = source.read(0, source.size).toString();
    try {
      return JSON.parse(text);
    } catch {
      throw this.unpacking.damaged(`${path} is not JSON`);
    }
  }
}

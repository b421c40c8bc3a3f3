// What glibc demands of the objects that it has mapped, before it relocates them.

import { DT } from "../../elf/dynamic";
import { PROPERTY_X86_ISA_NEEDED } from "../../elf/notes";
import type { VersionNeed } from "../../elf/versions";
import type { Context } from "../dialect";
import { type Load, type LoadedObject, objectsOf } from "../model";

const RELR_MARKER = "GLIBC_ABI_DT_RELR";

function checkNeed(requester: LoadedObject, { library, versions }: VersionNeed, load: Load, context: Context): void {
  const provider = context.objects.named(library);
  if (!provider) {
    // A library that is missing has its own failure.
    if (load.failures.some(({ kind }) => kind === "missing-library" || kind === "bad-library")) return;
    const message =
      "Inconsistency detected by ld.so: dl-version.c: _dl_check_map_versions: Assertion `needed != NULL' failed!";
    const cause = `${requester.path} needs versions of ${library}, but no library is loaded under that name`;
    load.failures.push({ kind: "bad-library", message, cause, requester, library });
    return;
  }
  const { definitions } = provider.file.versions;
  const said = (text: string): string => `${provider.path}: ${text} (required by ${requester.path})`;
  const warn = (text: string): void => {
    if (load.request.kind === "start") load.warnings.push(`${context.program.path}: ${said(text)}`);
  };
  if (definitions.length === 0) {
    if (provider.role !== "vdso") warn("no version information available");
    return;
  }
  for (const version of versions) {
    if (provider.file.versions.defines(version)) continue;
    if (version.weak) warn(`weak version \`${version.name}' not found`);
    else {
      const message = said(`version \`${version.name}' not found`);
      const cause = `${provider.path} does not define version ${version.name}`;
      load.failures.push({
        kind: "missing-version",
        message,
        cause,
        requester,
        library,
        provider,
        version: version.name,
      });
    }
  }
}

function checkRelr(object: LoadedObject, load: Load): void {
  const { dynamic, versions } = object.file;
  if (!dynamic.has(DT.RELR) || versions.needs.length === 0) return;
  if (!dynamic.dependencies.some(({ name }) => name.startsWith("libc.so."))) return;
  if (versions.needs.some((need) => need.versions.some(({ name }) => name === RELR_MARKER))) return;
  const message = `${object.path}: DT_RELR without ${RELR_MARKER} dependency`;
  const cause = `${object.path} has packed relocations without the version that marks them; link it with -z pack-relative-relocs`;
  load.failures.push({ kind: "bad-library", message, cause, requester: object });
}

function checkIsaLevel(object: LoadedObject, load: Load, { rtld }: Context): void {
  // Bit 0 is the baseline, and each higher bit one level.
  const level = 31 - Math.clz32(object.file.properties.get(PROPERTY_X86_ISA_NEEDED) ?? 1);
  if (level <= 0 || !rtld.header.is64 || level <= rtld.cpu.levels.length) return;
  const message = `${object.path}: CPU ISA level is lower than required`;
  const cause = `${object.path} needs an x86-64-v${level + 1} CPU; --hwcaps sets the CPU that is assumed`;
  load.failures.push({ kind: "bad-library", message, cause, requester: object });
}

function checkFilter(load: Load): void {
  const { kind, object } = load.request;
  if (kind !== "dlopen" || !object || load.failures.length > 0 || objectsOf(load.order)[0] === object) return;
  const message = "Inconsistency detected by ld.so: dl-deps.c: _dl_map_object_deps: Assertion failed!";
  const cause = `${object.path} is a filter, and glibc before 2.32 aborts when one is opened`;
  load.failures.push({ kind: "bad-library", message, cause, requester: object });
}

export function checkRequirements(objects: readonly LoadedObject[], load: Load, context: Context): void {
  const { rules, architecture } = context.rtld;
  if (!rules.opensFilters) checkFilter(load);
  for (const object of objects) {
    for (const need of object.file.versions.needs) checkNeed(object, need, load, context);
    if (rules.hasRelr) checkRelr(object, load);
  }
  if (!architecture.isX86 || !rules.hasLevels) return;
  for (const object of objects) if (object.role !== "loader") checkIsaLevel(object, load, context);
}

import { addAssetGroup } from "../assets/assets.ts";
import { addCacheSpec } from "../cache/caches.ts";
import { addConfigSpec } from "../config/configs.ts";
import {
  CorylError,
  CorylUnsafePathError,
  CorylValidationError,
  type Place,
  type WarningHandler,
} from "../core/errors.ts";
import { decodeText } from "../formats/text/decode_text.ts";
import { formatNameOf } from "../formats/document/format.ts";
import { requireFormat } from "../formats/formats.ts";
import { getOwn, isPlainObject, type Table } from "../core/values.ts";
import { warnOrPrint } from "../core/warnings.ts";
import type { ConfinedPath } from "../fs/confined_path.ts";
import { localFileSystem } from "../fs/backends/local.ts";
import { absolutePath, isUrl, pathsOf } from "../runtime/paths.ts";
import { didYouMean, nearestName } from "../core/nearest_name.ts";
import { readDocumentBytes } from "../resource/documents.ts";
import { checkSpec } from "../resource/check_spec.ts";
import { Resource } from "../resource/resource.ts";
import type { Registry } from "../resource/registry.ts";
import type { ResourceOptions, ResourceSpec } from "../resource/resource_spec.ts";

/** The version of the manifest format. */
export const MANIFEST_VERSION = 2;

/** One resource that a manifest declares. */
export interface ManifestEntry {
  readonly name: string;
  readonly spec: ResourceSpec;
  /** Where it is declared. */
  place(): Place;
}

/** A manifest that has been read and checked. */
interface Manifest {
  readonly location: ConfinedPath;
  readonly document: Table;
  readonly entries: readonly ManifestEntry[];
}

type PlaceOf = (...keys: string[]) => Place;

/** Reads a manifest, which must be under the root, and checks its shape. */
export async function readManifest(registry: Registry, path: string | URL): Promise<Manifest> {
  const location = locateManifest(registry, path);
  const context = { file: location.path, onWarning: registry.onWarning };
  const bytes = await readDocumentBytes(location);
  if (!bytes) throw await missingManifest(location, registry.root());
  const format = requireFormat(location.path);
  const { text } = decodeText(bytes, context);
  const document = format.parse(text, context);
  const placeOf: PlaceOf = (...keys) => ({ file: location.path, ...format.locator(text)(keys) });
  if (!isPlainObject(document)) {
    failManifest(placeOf(), "The manifest is not a table", 'Start it with a "resources" table.');
  }
  const isYaml = formatNameOf(location.path) === "yaml";
  return {
    location,
    document,
    entries: manifestEntries(document, placeOf, isYaml, registry.onWarning),
  };
}

/** Returns the default root: an absolute manifest's own folder, or else the current one. */
export function rootOfManifest(path: string | URL): string {
  const fs = localFileSystem();
  const paths = pathsOf(fs);
  return isUrl(path) || paths.isAbsolute(path) ? paths.dirname(absolutePath(fs, path)) : ".";
}

/** Registers a checked spec, from code or from a manifest, as the class that its role calls for. */
export function registerSpec(
  registry: Registry,
  name: string,
  spec: ResourceSpec & ResourceOptions,
): Resource {
  const { role = "resource" } = spec;
  if (role === "config") return addConfigSpec(registry, name, spec);
  if (role === "cache") return addCacheSpec(registry, name, spec);
  if (role === "assets") return addAssetGroup(registry, { ...spec, name });
  return registry.add({ ...spec, name, role }, (context) => new Resource(context));
}

/** Registers one entry, over any resource of the same name. An error names the entry's line. */
export function registerEntry(registry: Registry, { name, spec, place }: ManifestEntry): Resource {
  try {
    return registerSpec(registry, name, { ...spec, replace: true });
  } catch (error) {
    if (!(error instanceof CorylError)) throw error;
    const problem = `The resource ${JSON.stringify(name)} is invalid. ${error.problem}`;
    const details = { ...place(), remedy: error.remedy };
    throw error instanceof CorylUnsafePathError
      ? new CorylUnsafePathError(problem, details)
      : new CorylValidationError("MANIFEST", problem, details);
  }
}

function locateManifest(registry: Registry, path: string | URL): ConfinedPath {
  const root = registry.root("resource", { label: "the manifest" });
  const remedy = "Give the folder that holds it as the root, and its name alone as the manifest.";
  if (!isUrl(path) && !root.paths.isAbsolute(path)) {
    if (!path.split(/[\\/]/).includes("..")) return root.child(path);
    throw new CorylUnsafePathError('A manifest\'s path starts at the root, and cannot hold ".."', {
      file: path,
      remedy,
    });
  }
  const absolute = absolutePath(root.fs, path);
  if (root.paths.contains(root.path, absolute)) {
    return root.child(root.paths.below(root.path, absolute));
  }
  throw new CorylUnsafePathError(`The manifest is outside the root ${root.path}`, {
    file: absolute,
    remedy,
  });
}

async function missingManifest(location: ConfinedPath, root: ConfinedPath): Promise<CorylError> {
  const name = location.paths.basename(location.path);
  // Listing would prompt for a permission that is only wanted for a hint.
  const beside = (await root.listIfGranted()).map((entry) => entry.name);
  const stem = name.replace(/\.[^.]*$/, ".");
  const near =
    beside.find((other) => other.startsWith(stem) && /\.(json|toml|ya?ml)$/i.test(other)) ??
      nearestName(name, beside);
  return new CorylError("NOT_FOUND", "The manifest does not exist", {
    file: location.path,
    remedy: near && near !== name
      ? `Did you mean ${JSON.stringify(near)}?`
      : "Create it, or name another manifest or root.",
  });
}

function manifestEntries(
  document: Table,
  placeOf: PlaceOf,
  isYaml: boolean,
  onWarning?: WarningHandler,
): ManifestEntry[] {
  const version = getOwn(document, "version") ?? MANIFEST_VERSION;
  if (version !== MANIFEST_VERSION) {
    const remedy = `Write the number ${MANIFEST_VERSION}, or upgrade Coryl if the file is newer.`;
    failManifest(placeOf("version"), `The manifest's version is not ${MANIFEST_VERSION}`, remedy);
  }
  const sections = ["resources", "paths"].filter((key) => Object.hasOwn(document, key));
  if (sections.length === 2) {
    const remedy = 'Move the entries of "paths" into "resources".';
    failManifest(placeOf("paths"), 'The manifest has both "resources" and "paths"', remedy);
  }
  if (sections.length === 0) {
    const typo = Object.keys(document).find((key) => nearestName(key, ["resources", "paths"]));
    if (typo === undefined) {
      failManifest(
        placeOf(),
        'The manifest has no "resources" table',
        "Add one, even an empty one.",
      );
    }
    const remedy = didYouMean(typo, ["resources", "paths"])!;
    failManifest(
      placeOf(typo),
      `The manifest has the unknown table ${JSON.stringify(typo)}`,
      remedy,
    );
  }
  if (sections[0] === "paths") return legacyEntries(tableAt(document, ["paths"], placeOf), placeOf);
  return Object.entries(tableAt(document, ["resources"], placeOf)).map(([name, definition]) => {
    const place = (field?: string): Place => placeOf("resources", name, ...field ? [field] : []);
    const subject = `The resource ${JSON.stringify(name)}`;
    const spec = checkSpec(
      isYaml ? withYaml11Booleans(definition) : definition,
      (problem, remedy, field) => failManifest(place(field), `${subject} ${problem}`, remedy),
      (problem, remedy, field) => {
        const message = `${subject} ${problem}`;
        const warning = { code: "FIELD_IGNORED", ...place(field), message, remedy };
        // A version such as "1.2.0" is a note for people. The other fields are meant to apply.
        if (field === "version" || field === "document") onWarning?.(warning);
        else warnOrPrint(onWarning, warning);
      },
    );
    return { name, place, spec };
  });
}

/** Python reads YAML 1.1, and in a boolean field these words can mean nothing else. */
function withYaml11Booleans(definition: unknown): unknown {
  if (!isPlainObject(definition)) return definition;
  const fields = { ...definition };
  for (const field of ["create", "readonly", "required"]) {
    const word = fields[field];
    if (typeof word !== "string" || !/^(yes|no|on|off)$/i.test(word)) continue;
    fields[field] = /^(yes|on)$/i.test(word);
  }
  return fields;
}

function legacyEntries(paths: Table, placeOf: PlaceOf): ManifestEntry[] {
  const kinds = { files: "file", directories: "directory" } as const;
  const entries = new Map<string, ManifestEntry>();
  for (const key of Object.keys(paths)) {
    const near = didYouMean(key, Object.keys(kinds));
    if (near) failManifest(placeOf("paths", key), `"paths" has the unknown table "${key}"`, near);
  }
  for (const [section, kind] of Object.entries(kinds)) {
    for (const [name, path] of Object.entries(tableAt(paths, ["paths", section], placeOf))) {
      const place = (): Place => placeOf("paths", section, name);
      const subject = `The resource ${JSON.stringify(name)}`;
      if (typeof path !== "string") {
        failManifest(place(), `${subject} is not a path`, "Make it text.");
      }
      if (entries.has(name)) {
        failManifest(place(), `${subject} is both a file and a directory`, "Rename one of them.");
      }
      entries.set(name, { name, spec: { path, kind }, place });
    }
  }
  return [...entries.values()];
}

/** YAML reads a heading with nothing under it as null, which is an empty table here. */
function tableAt(parent: Table, keys: string[], placeOf: PlaceOf): Table {
  const value = getOwn(parent, keys.at(-1)!) ?? {};
  if (isPlainObject(value)) return value;
  failManifest(placeOf(...keys), `"${keys.join(".")}" is not a table`, "Make it a table of names.");
}

function failManifest(place: Place, problem: string, remedy: string): never {
  throw new CorylValidationError("MANIFEST", problem, { ...place, remedy });
}

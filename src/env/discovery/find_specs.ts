import { slashPaths } from "../../runtime/paths.ts";
import { optionPath } from "../options/options.ts";
import { hasKnownTag } from "../schema/read_tags.ts";
import { varlockStyleOf } from "../syntax/varlock_style.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import { scanEnv } from "../syntax/scan_env.ts";
import { DEFAULT_SETTINGS } from "../syntax/settings.ts";
import { SCHEMA_FILE } from "./file_kinds.ts";
import { type FileLoader, readOutsideLoad } from "./file_loader.ts";

/** The specs of a load. */
export interface FoundSpecs {
  /** Weakest first. */
  readonly specs: readonly EnvFile[];
  /** Those of `specs` that were found as a `.env.schema`. */
  readonly schemaFiles: readonly EnvFile[];
  /** Each `.env.schema` that a sample beside it wins over. */
  readonly unusedSchemas: readonly EnvFile[];
  /** Where it was not allowed to look for a spec. */
  readonly deniedSpecs: readonly string[];
}

/**
 * Returns the spec that is named, or else that of each `cascade` folder, or else the first of those
 * beside the first source, in the working folder and in the project's root.
 */
export function findSpecs(
  loader: FileLoader,
  cascade: readonly string[] | undefined,
  firstSource: string | undefined,
): FoundSpecs {
  const { lookups, roots, settings, options, diagnostics } = loader.load;
  const deniedSpecs: string[] = [];
  // A file that the user has listed is a spec. One with a usual name may be only a sample.
  const isListed = settings.defaultSpecFiles !== DEFAULT_SETTINGS.defaultSpecFiles;
  const isSpec = (path: string, role: "spec" | "schema"): boolean => {
    if (!lookups.mayRead(path)) {
      // Flags that were enough before there was a `.env.schema` must stay so, silently.
      if (isListed) lookups.denials.paths.set(path, "wanted");
      else if (role === "spec") deniedSpecs.push(path);
      return false;
    }
    return loader.attempt(path, { role: "spec" }, () => {
      if (lookups.requireKindOf(path) !== "file") return false;
      if (isListed) return true;
      const text = lookups.readText(path, options.encoding);
      if (role === "schema" && varlockStyleOf(path, text, "found")) return true;
      return text.includes("@") && hasKnownTag(scanEnv(text), role);
    }) ?? false;
  };
  const schemaPaths = new Set<string>();
  const unusedSchemas: EnvFile[] = [];
  const specIn = (folder: string): string | undefined => {
    const sample = settings.defaultSpecFiles.map((name) => slashPaths.resolve(folder, name))
      .find((path) => isSpec(path, "spec"));
    const schema = slashPaths.resolve(folder, SCHEMA_FILE);
    if (isListed || !isSpec(schema, "schema")) return sample;
    if (!sample) {
      schemaPaths.add(schema);
      return schema;
    }
    const message = `The file is not used, because ${lookups.cwd.nameOf(sample)} is the spec`;
    const remedy = `Move the rules of that file to ${SCHEMA_FILE}, and delete it.`;
    const name = lookups.cwd.nameOf(schema);
    diagnostics.warn("UNUSED_SCHEMA", message, remedy, { file: name, unapplied: true });
    unusedSchemas.push(readOutsideLoad(loader.load, schema));
    return sample;
  };
  const firstIn = (...folders: string[]): string[] => {
    for (const folder of new Set(folders)) {
      const found = specIn(folder);
      if (found) return [found];
    }
    return [];
  };
  const findPaths = (): string[] => {
    if (options.spec === false) return [];
    if (options.spec !== undefined) {
      const named = optionPath(options.spec, "spec");
      return [named === "-" ? named : lookups.cwd.resolve(named)];
    }
    if (cascade) return cascade.flatMap((folder) => firstIn(folder));
    const cwd = lookups.cwd.path;
    const near = [firstSource && firstSource !== "-" ? slashPaths.dirname(firstSource) : cwd, cwd];
    const found = firstIn(...near);
    if (found.length > 0) return found;
    const root = roots.given ?? roots.nearest(cwd);
    return root === undefined || near.includes(root) ? [] : firstIn(root);
  };
  const specs = findPaths().flatMap((path) => {
    const file = loader.read(path, { role: "spec" });
    if (file === "missing") loader.reportMissing(path);
    return typeof file === "string" ? [] : file;
  });
  const schemaFiles = specs.filter(({ path }) => schemaPaths.has(path));
  return { specs, schemaFiles, unusedSchemas, deniedSpecs };
}

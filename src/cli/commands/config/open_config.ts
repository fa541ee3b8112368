import { openConfig } from "../../../app/open_config.ts";
import { type ConfigResource, internalsOf } from "../../../config/config_resource.ts";
import type { ConfigStore } from "../../../config/config_store.ts";
import { convertToType } from "../../../config/layers/convert_to_declared_type.ts";
import { CorylPermissionError, usageError } from "../../../core/errors.ts";
import type { KeyPath, Segments } from "../../../core/key_path.ts";
import { selectFormat } from "../../../formats/formats.ts";
import { ioError, isDenial } from "../../../runtime/io_error.ts";
import { followLinks, resolveOnDisk, slashPaths } from "../../../runtime/paths.ts";
import { permissionFlag } from "../../../runtime/permission_flag.ts";
import { runtime } from "../../../runtime/runtime.ts";
import { flagSpellings } from "../../arguments/command.ts";
import { printWarning } from "../../term/output.ts";
import { openApp } from "../open_app.ts";
import { CONFIG_FLAGS, type ConfigFlags } from "./config_flags.ts";

/** A link may have an extension that its target lacks. */
const STRUCTURED_EXTENSION = /\.(json[c5]?|toml|ya?ml)$/i;

/** The config that a command works on. */
export interface OpenedConfig {
  readonly config: ConfigResource;
  readonly store: ConfigStore;
  /** The fields that name it in a JSON report. A `--file` has no name. */
  readonly identity: { readonly name?: string; readonly path: string };
  /** The arguments after NAME. */
  readonly rest: readonly string[];
}

/** Opens the manifest's config that the first argument names, or else the `--file`. */
export async function configOfCommand(
  flags: ConfigFlags,
  args: readonly string[],
  { mayCreate = false } = {},
): Promise<OpenedConfig> {
  const { file } = flags;
  const misplaced = file === undefined
    ? ["document", "format", "encoding"] as const
    : ["manifest", "root", "app", "appAuthor", "appVersion"] as const;
  for (const name of misplaced.filter((name) => flags[name] !== undefined)) {
    const [flag] = flagSpellings(name, CONFIG_FLAGS[name]);
    throw file === undefined
      ? usageError(
        `${flag} describes a --file`,
        `For a manifest's config, give its entry "${name}".`,
      )
      : usageError(`${flag} is for a manifest's config, and --file needs none`, "Give one.");
  }
  const [name, ...rest] = file === undefined ? args : [undefined, ...args];
  const config = file === undefined
    ? (await openApp(flags)).configs.get(name!)
    : openNamedFile(file, flags, mayCreate);
  const { store } = internalsOf(config);
  return { config, store, identity: { name, path: config.path }, rest: rest as string[] };
}

/** Opens the file that the links lead to, since a report names the file that is changed. */
function openNamedFile(file: string, flags: ConfigFlags, mayCreate: boolean): ConfigResource {
  const path = realFilePath(file);
  const { document, encoding, format = STRUCTURED_EXTENSION.exec(file)?.[1] } = flags;
  const named = flags.format && selectFormat({ file: path, format })("").name;
  if (named !== flags.format) {
    throw usageError(`--format contradicts the file's name, which says ${named}`, "Leave it out.");
  }
  const folder = slashPaths.dirname(path);
  // A typing error in the path must not create folders.
  const required = !mayCreate ||
    (runtime.isGranted("read", folder) && !runtime.fs.statSync(folder));
  return openConfig(path, { document, encoding, format, required, onWarning: printWarning });
}

function realFilePath(file: string): string {
  try {
    if (file !== "" && file !== "-" && (runtime.fs.statSync(file)?.kind ?? "file") === "file") {
      return followLinks(resolveOnDisk(runtime.cwd(), file));
    }
  } catch (error) {
    if (!isDenial(error)) throw ioError(error, "reach the file", file);
    const problem = "Cannot reach the file: Deno has not granted read access";
    throw new CorylPermissionError(problem, permissionFlag("read", [file]), { file });
  }
  throw usageError(
    "--file needs a regular file",
    "A folder, a pipe and standard input are not supported.",
  );
}

/** Parses a KEY argument. A JSON list of segments names a key exactly. */
export function keyArgument(key: string): KeyPath {
  const segments = convertToType("list", key) as Segments | undefined;
  return segments ?? key;
}

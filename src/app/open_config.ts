import { type ConfigResource, internalsOf } from "../config/config_resource.ts";
import type { ConfigOptions } from "../config/config_types.ts";
import { CONFIG_OPTIONS } from "../config/configs.ts";
import { checkOptions, type OptionTypes } from "../core/check_options.ts";
import { invalidArgument, unlessThrown } from "../core/errors.ts";
import { localFileSystem } from "../fs/backends/local.ts";
import { withoutLockFiles } from "../fs/lock.ts";
import { realLocation } from "../fs/real_location.ts";
import { absolutePath, isUrl, resolveOnDisk, systemPaths } from "../runtime/paths.ts";
import { isGranted } from "../runtime/permission_flag.ts";
import { runtime } from "../runtime/runtime.ts";
import { Coryl, registryOf } from "./coryl.ts";
import type { CorylOptions } from "./coryl_options.ts";

/** The options of `configs.add`, and those of an app that concern one file. */
export interface OpenConfigOptions<Value = Record<string, unknown>, Stored = Value>
  extends
    ConfigOptions<Value, Stored>,
    Pick<CorylOptions, "linkTargets" | "lockTimeout" | "onWarning"> {}

/** The options of `openConfig`, for `checkOptions`. */
export const OPEN_CONFIG_OPTIONS: OptionTypes = {
  ...CONFIG_OPTIONS,
  linkTargets: "object",
  lockTimeout: "any",
  onWarning: "function",
};

/**
 * Opens one JSON, TOML or YAML file, with no app. The file need not exist yet. If it is a link, the
 * config may reach the file that it leads to now, and nothing else outside the link's folder.
 *
 * Reading needs `--allow-read` for the file. Editing needs read and write access to the file, to
 * `NAME.lock` and to `.NAME.tmp`, which are both removed afterwards. A denial names these flags.
 *
 * @param path The file: absolute, relative to the current folder, or a `file:` URL.
 * @param options What `configs.add` takes, and `linkTargets`, `lockTimeout` and `onWarning`.
 * @returns An ordinary config, which can also be a layer of any app's layered config.
 *
 * @example Needs `--allow-read=. --allow-write=.`
 * ```ts
 * import { openConfig } from "@coryl/coryl";
 *
 * await openConfig("compose.yaml").set("services.web.image", "shop:2");
 * ```
 */
export function openConfig<Value = Record<string, unknown>, Stored = Value>(
  path: string | URL,
  options: OpenConfigOptions<Value, Stored> = {},
): ConfigResource<Value, Stored> {
  checkOptions(options, OPEN_CONFIG_OPTIONS, "openConfig");
  const file = absoluteOnDisk(path, "The config's path");
  const [folder, name] = [systemPaths.dirname(file), systemPaths.basename(file)];
  return openInFolder(folder, name, options, realPathIfGranted(file));
}

/** Opens the config `name` with `folder` as its root. Links may also lead to `linkTarget`. */
export function openInFolder<Value, Stored>(
  folder: string,
  name: string,
  options: OpenConfigOptions<Value, Stored>,
  linkTarget?: string,
): ConfigResource<Value, Stored> {
  const { linkTargets = [], lockTimeout, onWarning, ...rest } = options;
  const app = Coryl.withFs(withoutLockFiles(localFileSystem()), {
    root: folder,
    linkTargets: linkTarget ? [linkTargets, linkTarget].flat() : linkTargets,
    lockTimeout,
    onWarning,
  });
  const config = app.configs.add(name || folder, name, rest);
  const { location } = internalsOf(config).store.context;
  location.owner.editGrants = () => {
    const { path } = location;
    const isLink = isGranted("read", path) && unlessThrown(() => runtime.fs.readLinkSync(path));
    if (!isLink) return registryOf(app).writeGrants(location, path, "file");
    // The lock and the temp file lie beside the link's target.
    return [
      path,
      ...registryOf(app).writeGrants(location, realPathIfGranted(path) ?? path, "file"),
    ];
  };
  return config;
}

/** Makes a path absolute as the system would, where `link/..` is above the link's target. */
export function absoluteOnDisk(path: string | URL, subject: string): string {
  if (!(path instanceof URL) && (typeof path !== "string" || path === "" || path.includes("\0"))) {
    throw invalidArgument(`${subject} is empty, or is not a path`, "Give text or a file: URL.");
  }
  return absolutePath(localFileSystem(), isUrl(path) ? path : resolveOnDisk(runtime.cwd(), path));
}

/** Returns where `path` leads. It never prompts, and leaves a failure to the first real use. */
export function realPathIfGranted(path: string): string | undefined {
  if (!isGranted("read", path)) return undefined;
  return unlessThrown(() => realLocation(localFileSystem(), path).real);
}

import { checkOptions } from "../core/check_options.ts";
import type { Duration } from "../core/parse_duration.ts";
import { ConfinedPath, type Owner } from "../fs/confined_path.ts";
import { absolutePath, isUrl } from "../runtime/paths.ts";
import { Namespace } from "../resource/namespace.ts";
import type { Registration, Registry } from "../resource/registry.ts";
import { REGISTER_OPTIONS } from "../resource/resource_options.ts";
import type { ResourceOptions } from "../resource/resource_spec.ts";
import { AssetGroup } from "./asset_group.ts";
import { packageVolume } from "./package_volume.ts";

/** Options for registering assets. */
export interface AssetOptions extends ResourceOptions {
  /** The encoding of its text files. Default: detected from the bytes, and UTF-8 for a new file. */
  readonly encoding?: string;
}

/** Options for {@link Assets.fromPackage}. */
export interface PackageOptions extends Pick<AssetOptions, "encoding" | "replace"> {
  /**
   * The relative path of every file, for listing over HTTP. Default: those in the folder's
   * `coryl-assets.json`, which `coryl assets index` writes.
   */
  readonly index?: readonly string[];
  /** How long the server may be silent. Default: `"30s"`. */
  readonly timeout?: Duration;
}

/** An app's assets: folders under its root, and folders that ship with its code. */
export class Assets extends Namespace<AssetGroup> {
  /** Registers a folder under the root. Does no I/O. */
  add(name: string, path: string, options?: AssetOptions): AssetGroup {
    checkOptions(options, { ...REGISTER_OPTIONS, encoding: "string" }, "assets.add");
    return addAssetGroup(this.registry, { ...options, name, path });
  }

  /**
   * Registers a read-only folder that ships with the code: in a source tree, on JSR or another web
   * server, or inside a program made by `deno compile --include`. Does no I/O. The folder of a JSR
   * dependency is read over the network, even when that is vendored or compiled.
   *
   * @example Needs `--allow-read` for the folder, or `--allow-net` for its host
   * ```ts
   * import { Coryl } from "@coryl/coryl";
   *
   * const mail = new Coryl().assets.fromPackage("mail", new URL("./mail/", import.meta.url));
   * console.log(await mail.readText("welcome.html", { default: "Welcome" }));
   * ```
   */
  fromPackage(name: string, url: string | URL, options: PackageOptions = {}): AssetGroup {
    const known = { encoding: "string", replace: "boolean", index: "any", timeout: "any" } as const;
    checkOptions(options, known, "fromPackage");
    const volume = packageVolume(url, options, this.registry.settings);
    const remedyIfMissing = volume.fs.local
      ? "Check the path. A bundler such as deno bundle moves the code and leaves assets " +
        `behind, so copy their folder to ${volume.root} after bundling. ` +
        "A compiled program needs the folder in deno compile --include."
      : "Check the path, and that the folder is published at this URL.";
    const path = (owner: Owner): ConfinedPath =>
      ConfinedPath.root(volume, { ...owner, remedyIfMissing });
    const { encoding, replace } = options;
    return addAssetGroup(this.registry, { name, path, encoding, replace, readonly: true }, true);
  }
}

/** Registers a folder of assets. */
export function addAssetGroup(
  registry: Registry,
  registration: Omit<Registration, "role">,
  bundled = false,
): AssetGroup {
  function locateTarget(target: string | URL): ConfinedPath {
    const path = isUrl(target) ? absolutePath(registry.settings.fs, target) : target;
    const location: ConfinedPath = registry.anywhere(path, "assets", {
      label: `the copy of assets ${JSON.stringify(registration.name)}`,
      grants: () => [location.path],
    });
    return location;
  }
  return registry.add(
    { ...registration, role: "assets", kind: "directory" },
    (context) => new AssetGroup(context, { bundled, locateTarget }),
  );
}

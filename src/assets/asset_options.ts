import type { OptionTypes } from "../core/check_options.ts";
import type { Duration } from "../core/parse_duration.ts";
import type { ResourceKind, ResourceOptions } from "../resource/resource_spec.ts";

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

/** The options of `fromPackage`, for `checkOptions`. */
export const PACKAGE_OPTIONS: OptionTypes = {
  encoding: "string",
  replace: "boolean",
  index: "any",
  timeout: "any",
};

/** How assets are listed. */
export interface ListOptions {
  /** Return paths from the group's folder, with forward slashes. Default: only if it is bundled. */
  readonly relative?: boolean;
}

/** What a required asset must be. */
export interface RequireOptions {
  /** Default: whatever is there. */
  readonly kind?: ResourceKind;
}

/** Where {@link AssetGroup.asFile} puts a copy. */
export interface AsFileOptions {
  /** A folder on this machine. Default: the system's temp folder. */
  readonly tempFolder?: string | URL;
}

/** How {@link AssetGroup.copyTo} copies. */
export interface CopyOptions {
  /** Replace existing files. Default: false. */
  readonly overwrite?: boolean;
}

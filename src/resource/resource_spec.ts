import type { Duration } from "../core/parse_duration.ts";

/** Whether a resource is a file or a folder. */
export type ResourceKind = "file" | "directory";

/** What a resource is for. It picks the resource's class, and its root in an installed app. */
export type ResourceRole = "resource" | "config" | "cache" | "assets" | "data" | "logs";

/** Options for registering any resource. */
export interface ResourceOptions {
  /** Whether `app.ensure()` creates it. Default: true, unless it is read-only. */
  readonly create?: boolean;
  /** Refuse every write. Default: false. */
  readonly readonly?: boolean;
  /** Replace a resource of the same name. Default: false. */
  readonly replace?: boolean;
}

/** Options for registering a file. */
export interface FileOptions extends ResourceOptions {
  /** Such as `"utf-16"` or `"latin1"`. Default: detected, and UTF-8 for a new file. */
  readonly encoding?: string;
  /** `"json"`, `"toml"` or `"yaml"`, for a file whose extension names no format. */
  readonly format?: string;
}

/** A resource as plain data: what a manifest's entry holds, with its names in camelCase. */
export interface ResourceSpec extends Omit<FileOptions, "replace"> {
  /** Relative to the root. */
  readonly path: string;
  /** Default: what the role needs; else a file if the path has an extension, or what is there. */
  readonly kind?: ResourceKind;
  /** Default: `"resource"`. */
  readonly role?: ResourceRole;
  /** For a config: a missing file is an error, not `{}`. Default: false. */
  readonly required?: boolean;
  /** A name for the config's schema. Coryl keeps it and does not use it. */
  readonly schema?: string;
  /** For a config: the version that its `version` key should have. */
  readonly version?: number;
  /** For a config: which of the documents of its YAML file, counted from 0. */
  readonly document?: number;
  /** For a config: the permission bits that each write gives its file, such as `0o600`. */
  readonly mode?: number;
  /** For a config with a `version`: the steps that lead there. */
  readonly migrations?: readonly MigrationSpec[];
  /** For a layered config: its files, lowest first. `path` is the last one, which is written. */
  readonly files?: readonly string[];
  /** For a layered config: the values below every file. */
  readonly defaults?: Readonly<Record<string, unknown>>;
  /** For a layered config: the prefix of the variables that override it. */
  readonly envPrefix?: string;
  /** For a layered config: the dotted key that each of these variables sets. */
  readonly envMap?: Readonly<Record<string, string>>;
  /** For a layered config: `.env` files that hold such variables. */
  readonly envFiles?: readonly string[];
  /** For a layered config: a structured file of secrets. */
  readonly secrets?: string;
  /** For a layered config: a folder with one secret in each file. */
  readonly secretsDir?: string;
  /** For a cache: `"sqlite"` or `"diskcache"` for SQLite. Default: files. */
  readonly backend?: string;
  /** For a cache: the most bytes to keep. */
  readonly maxBytes?: number;
  /** For a cache: the most entries to keep. */
  readonly maxEntries?: number;
  /** For a cache: how long an entry lasts that is given no `ttl` of its own. */
  readonly ttl?: Duration;
  /** For a cache: how long past its expiry a value is served while a new one is made. */
  readonly staleWhileRevalidate?: Duration | boolean;
  /** For a cache: how long past its expiry a value is served if its factory fails. */
  readonly staleIfError?: Duration | boolean;
  /** For a file cache: whether a file that Coryl did not write is a hit. Default: true. */
  readonly foreignFiles?: boolean;
}

/** One step of a config's migration, as data. It renames, then deletes, then sets. */
export interface MigrationSpec {
  /** The version that it starts from. */
  readonly from: number;
  /** The version that it leads to. */
  readonly to: number;
  /** New dotted keys by old ones. An absent key is skipped; a taken one is an error. */
  readonly rename?: Readonly<Record<string, string>>;
  /** Dotted keys to remove. */
  readonly delete?: readonly string[];
  /** Values by dotted key, which replace those in the file. */
  readonly set?: Readonly<Record<string, unknown>>;
}

/** Builds the spec of one kind of resource. */
export type SpecBuilder = (
  path: string,
  options?: Omit<ResourceSpec, "path" | "role">,
) => ResourceSpec;

const specBuilder = (fixed: Partial<ResourceSpec>): SpecBuilder => (path, options) =>
  Object.freeze({ ...options, ...fixed, path });

/**
 * Shorthands for specs.
 *
 * @example
 * ```ts
 * import { Coryl, ResourceSpec } from "@coryl/coryl";
 *
 * const app = new Coryl({ resources: { settings: ResourceSpec.config("config/settings.toml") } });
 * app.configs.get("settings");
 * ```
 */
export const ResourceSpec: Readonly<
  Record<ResourceKind | Exclude<ResourceRole, "resource">, SpecBuilder>
> = {
  file: specBuilder({ kind: "file" }),
  directory: specBuilder({ kind: "directory" }),
  config: specBuilder({ kind: "file", role: "config" }),
  cache: specBuilder({ kind: "directory", role: "cache" }),
  assets: specBuilder({ kind: "directory", role: "assets" }),
  data: specBuilder({ role: "data" }),
  logs: specBuilder({ role: "logs" }),
};

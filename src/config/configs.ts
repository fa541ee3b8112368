import { checkOptions, type OptionTypes } from "../core/check_options.ts";
import { invalidArgument } from "../core/errors.ts";
import type { StandardSchema } from "../core/standard_schema.ts";
import { type FailSpec, LAYER_FIELDS } from "../resource/check_spec.ts";
import { Namespace } from "../resource/namespace.ts";
import type { Registry } from "../resource/registry.ts";
import type { Resource } from "../resource/resource.ts";
import { FILE_OPTIONS } from "../resource/resource_options.ts";
import type { ResourceOptions, ResourceSpec } from "../resource/resource_spec.ts";
import { ConfigResource, internalsOf } from "./config_resource.ts";
import { ConfigStore } from "./config_store.ts";
import type { ConfigOptions, LayeredConfigOptions, PartialConfig } from "./config_types.ts";
import { declaredStep } from "./parse_migration_spec.ts";
import { LayeredConfigResource } from "./layered_config_resource.ts";
import { listFiles } from "./list_files.ts";
import { isVersion, Migrations } from "./migration_runner.ts";
import { requireSchema } from "./validate_config.ts";

/** The options of `configs.add`. */
export const CONFIG_OPTIONS: OptionTypes = {
  ...FILE_OPTIONS,
  required: "boolean",
  schema: "any",
  version: "any",
  document: "number",
  mode: "number",
};
const LAYERED_OPTIONS: OptionTypes = {
  ...CONFIG_OPTIONS,
  ...Object.fromEntries(LAYER_FIELDS.map((field) => [field, "any"])),
  path: "string",
  env: "object",
  privateKey: "any",
  typed: "boolean",
};

/** An app's configs. */
export class Configs extends Namespace<ConfigResource> {
  /**
   * Returns the config of that name with a schema, which types and validates its reads, writes and
   * watches. That is how a manifest's config gets one. The registered config stays as it is, and
   * the two share their files, lock and overrides.
   *
   * @example Needs `--allow-read=.`
   * ```ts
   * import { Coryl } from "@coryl/coryl";
   * import { z } from "zod";
   *
   * const app = await Coryl.fromManifest("app.toml");
   * const settings = app.configs.get("settings", { schema: z.object({ port: z.number() }) });
   * const port: number = await settings.get("port");
   * ```
   */
  override get<Value, Stored = Value>(
    name: string,
    options: { readonly schema: StandardSchema<Value, Stored> },
  ): ConfigResource<Value, Stored>;
  /** Returns the config of that name. Throws, naming a near one, if there is none. */
  override get(name: string): ConfigResource;
  override get(name: string, options?: { readonly schema?: StandardSchema }): Resource {
    const config = super.get(name);
    // As a callback of `map`, it is passed an index.
    if (typeof options !== "object") return config;
    checkOptions(options, { schema: "any" }, "configs.get");
    if (options?.schema === undefined) return config;
    const { store, migrations } = internalsOf(config);
    return configFor(store.withSchema(requireSchema(options.schema, config.path)), migrations);
  }

  /** Registers a JSON, TOML or YAML file. Does no I/O. */
  add<Value = Record<string, unknown>, Stored = Value>(
    name: string,
    path: string,
    options: ConfigOptions<Value, Stored> = {},
  ): ConfigResource<Value, Stored> {
    const layer = LAYER_FIELDS.find((field) => (options as LayeredConfigOptions)?.[field]);
    if (layer) {
      failRegistration(name)(`is not layered, so it has no ${layer}`, "Use configs.layered.");
    }
    checkOptions(options, CONFIG_OPTIONS, "configs.add");
    return addConfig(this.registry, name, { ...options, path }, false) as ConfigResource<
      Value,
      Stored
    >;
  }

  /**
   * Registers a layered config that has the type of its `defaults`. Nothing validates that type.
   *
   * @example Needs `--allow-read=config`
   * ```ts
   * import { Coryl } from "@coryl/coryl";
   *
   * const settings = new Coryl().configs.layered("settings", {
   *   path: "config/settings.toml",
   *   defaults: { port: 80 },
   *   typed: true,
   * });
   * const port: number = await settings.get("port");
   * ```
   */
  layered<Value extends object = Record<string, unknown>>(
    name: string,
    options:
      & Omit<LayeredConfigOptions, "defaults" | "schema">
      & { readonly typed: true; readonly defaults: Value },
  ): LayeredConfigResource<Value, PartialConfig<Value>>;
  /** The same, with the file that is written given as it is to `add`. */
  layered<Value extends object = Record<string, unknown>>(
    name: string,
    path: string,
    options:
      & Omit<LayeredConfigOptions, "defaults" | "schema">
      & { readonly typed: true; readonly defaults: Value },
  ): LayeredConfigResource<Value, PartialConfig<Value>>;
  /** Registers a config that is merged from defaults, files, secrets and variables. Does no I/O. */
  layered<Value = Record<string, unknown>, Stored = Value>(
    name: string,
    options: LayeredConfigOptions<Value, Stored>,
  ): LayeredConfigResource<Value, PartialConfig<Stored>>;
  /** The same, with the file that is written given as it is to `add`. */
  layered<Value = Record<string, unknown>, Stored = Value>(
    name: string,
    path: string,
    options?: LayeredConfigOptions<Value, Stored>,
  ): LayeredConfigResource<Value, PartialConfig<Stored>>;
  layered(
    name: string,
    second: string | LayeredConfigOptions,
    third?: LayeredConfigOptions,
  ): Resource {
    const hasPath = typeof second === "string";
    checkOptions(hasPath ? third : second, LAYERED_OPTIONS, "configs.layered");
    return addConfig(this.registry, name, hasPath ? { ...third, path: second } : second, true);
  }
}

/** Registers what a spec or a manifest's entry declares. */
export function addConfigSpec(
  registry: Registry,
  name: string,
  { schema: _name, ...spec }: ResourceSpec & ResourceOptions,
): Resource {
  const isLayered = LAYER_FIELDS.some((field) => spec[field] !== undefined);
  const add = (): Resource => {
    const config = addConfig(registry, name, spec, isLayered);
    for (const step of spec.migrations ?? []) {
      internalsOf(config).migrations.add(declaredStep(step, failRegistration(name)));
    }
    return config;
  };
  // A step can still be rejected once the config has taken its name.
  return spec.migrations ? registry.allOrNothing(add) : add();
}

function addConfig(
  registry: Registry,
  name: string,
  options: LayeredConfigOptions<unknown>,
  isLayered: boolean,
): ConfigResource {
  const fail: FailSpec = failRegistration(name);
  const { schema, version, document, required, mode } = options;
  const layered = isLayered ? listFiles(registry, options, fail) : undefined;
  // An empty file made in its place would defeat `required`.
  const create = options.create ?? !required;
  const registration = { ...options, name, path: options.path!, create, ...layered?.lastFile };
  return registry.add({ ...registration, role: "config", kind: "file" }, (context) => {
    const { path: file } = context.location;
    if (schema !== undefined) requireSchema(schema, file);
    if (version !== undefined && !isVersion(version)) {
      fail("has a wrong version", "Give a whole number from 0.");
    }
    if (document !== undefined && !isVersion(document)) {
      fail("has a wrong document", "Give its index in the file, counted from 0.");
    }
    if (mode !== undefined && !isOwnerReadableMode(mode)) {
      fail("has a wrong mode", "Give an octal number that lets its owner read, such as 0o600.");
    }
    const store = layered?.storeFor(context) ?? new ConfigStore(context, options);
    return configFor(store, new Migrations(store));
  });
}

function configFor(store: ConfigStore, migrations: Migrations): ConfigResource {
  return store.others
    ? new LayeredConfigResource(store, migrations)
    : new ConfigResource(store, migrations);
}

function failRegistration(name: string): FailSpec {
  return (problem, remedy) => {
    throw invalidArgument(`The config ${JSON.stringify(name)} ${problem}`, remedy);
  };
}

function isOwnerReadableMode(mode: number): boolean {
  return Number.isInteger(mode) && mode >= 0o400 && mode <= 0o777;
}

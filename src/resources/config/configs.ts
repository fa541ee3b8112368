import { CorylValidationError } from "../../errors.ts";
import type { ConfinedPath } from "../../fs/confined_path.ts";
import type { ResourceContext } from "../context.ts";
import { Namespace } from "../namespace.ts";
import type { Registry } from "../registry.ts";
import type { Resource } from "../resource.ts";
import type { ResourceOptions, ResourceSpec } from "../resource_spec.ts";
import type { ConfigOptions } from "./config_options.ts";
import { ConfigResource } from "./config_resource.ts";
import { requireSchema } from "./config_schema.ts";
import { ConfigStore } from "./config_store.ts";
import { isVersion } from "./migrations.ts";

/** An app's configs. */
export class Configs extends Namespace<ConfigResource> {
  readonly #registry: Registry;

  /**
   * An app makes its own namespaces.
   *
   * @internal
   */
  constructor(registry: Registry) {
    super(registry, "config");
    this.#registry = registry;
  }

  /** Registers a JSON, TOML or YAML file. Does no I/O. */
  add<Value = Record<string, unknown>, Stored = Value>(
    name: string,
    path: string,
    options: ConfigOptions<Value, Stored> = {},
  ): ConfigResource<Value, Stored> {
    return addPlain(this.#registry, name, path, options);
  }
}

/** Registers what a spec or a manifest's entry declares. */
export function addConfigSpec(
  registry: Registry,
  name: string,
  { schema: _name, ...spec }: ResourceSpec & ResourceOptions,
): Resource {
  return addPlain(registry, name, spec.path, spec);
}

function addPlain<Value, Stored>(
  registry: Registry,
  name: string,
  path: string,
  options: ConfigOptions<Value, Stored>,
): ConfigResource<Value, Stored> {
  return register(
    registry,
    { ...options, name, path },
    (context, backups) => new ConfigResource(new ConfigStore(context, { ...options }), backups),
  );
}

function register<Built extends Resource>(
  registry: Registry,
  options: ConfigOptions<unknown> & { name: string; path: string },
  build: (context: ResourceContext, backups: ConfinedPath) => Built,
): Built {
  const { schema, version, required } = options;
  // An empty file made in its place would defeat `required`.
  const create = options.create ?? !required;
  return registry.add({ ...options, create, role: "config", kind: "file" }, (context) => {
    const { path: file, paths, owner } = context.location;
    if (schema !== undefined) requireSchema(schema, file);
    if (version !== undefined && !isVersion(version)) {
      throw new CorylValidationError("INVALID_ARGUMENT", "The config's version is not valid", {
        file,
        remedy: "Give a whole number from 0.",
      });
    }
    const root = registry.root("config");
    return build(context, root.child(`${paths.below(root.path, file)}.backups`, owner));
  });
}

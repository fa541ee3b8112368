import { CorylError, invalidArgument } from "../core/errors.ts";
import { cloneValue, deepEqual, definedKeys, isPlainObject } from "../core/values.ts";
import type { ConfinedPath } from "../fs/confined_path.ts";
import { isGranted } from "../runtime/permission_flag.ts";
import { ConfigResource } from "./config_resource.ts";
import type { ConfigStore } from "./config_store.ts";
import { copyInput } from "./copy_input.ts";
import type { LayerStack } from "./layer_stack.ts";
import type { LayerSource } from "./layers/sources_to_layers.ts";
import type { ConfigView } from "./layers/layer.ts";
import { splitKey } from "./layers/resolve_key.ts";
import type { Migrations } from "./migration_runner.ts";

/**
 * A config that is merged from, lowest first: defaults, files, secrets, `.env` files, the
 * environment and overrides. A write goes to the last file or to its `layer`, and takes no other
 * layer's values along.
 *
 * @example Needs `--allow-read=config --allow-env=APP_DATABASE__HOST`
 * ```ts
 * import { Coryl } from "@coryl/coryl";
 *
 * const settings = new Coryl().configs.layered("settings", {
 *   defaults: { database: { host: "localhost" } },
 *   files: ["config/base.toml", "config/local.toml"],
 *   envPrefix: "APP",
 * });
 * console.log(await settings.get("database.host"), await settings.explain("database.host"));
 * ```
 */
export class LayeredConfigResource<Value = Record<string, unknown>, Stored = Value>
  extends ConfigResource<Value, Stored> {
  readonly #store: ConfigStore;
  readonly #stack: LayerStack;

  /**
   * Layered configs come from `app.configs`.
   *
   * @internal
   */
  constructor(store: ConfigStore, migrations: Migrations) {
    super(store, migrations);
    this.#store = store;
    this.#stack = store.others!;
    store.context.variables ??= async () => {
      const view = await this.#viewIfReadable();
      if (view) await this.#stack.noteSchemaFiles();
      return this.#stack.variablesFor(view);
    };
  }

  /** Another name for {@link ConfigResource.load}. */
  asDict(): Promise<Value> {
    return this.load();
  }

  /** Another name for {@link ConfigResource.load}, which reads every layer each time. */
  reload(): Promise<Value> {
    return this.load();
  }

  /** What the last file holds, alone and unchecked. */
  async loadBase(): Promise<Stored> {
    const own = await this.#store.file.read();
    if (!own && this.#store.required) throw this.#store.context.missing();
    return cloneValue(own ? own.value : {}) as Stored;
  }

  /**
   * Lays values over all others, in memory and from this call on, and returns the merged config. A
   * top-level key may be dotted. If the result cannot be loaded, the values are removed again.
   */
  async override(values: Readonly<Record<string, unknown>>): Promise<Value> {
    if (!isPlainObject(values)) throw overrideError("Overrides must be a table", "{ debug: true }");
    return await this.#add(
      definedKeys(values).map((key) => ({
        name: "override",
        at: splitKey(key),
        value: copyInput(values[key], this.path),
      })),
    );
  }

  /** As `override`, from texts such as `"database.port=5433"`. Values convert as variables do. */
  async applyOverrides(assignments: readonly string[]): Promise<Value> {
    const example = '["database.port=5433"]';
    if (!Array.isArray(assignments)) {
      throw overrideError("Overrides must be a list of texts", example);
    }
    return await this.#add(assignments.map((assignment, index) => {
      const equals = typeof assignment === "string" ? assignment.indexOf("=") : -1;
      // The text itself may be a secret.
      if (equals < 0) throw overrideError(`Override number ${index + 1} has no "="`, example);
      const parts = splitKey(assignment.slice(0, equals).trim()).map(String);
      return { name: "override", parts, text: assignment.slice(equals + 1).trim() };
    }));
  }

  async #add(sources: readonly LayerSource[]): Promise<Value> {
    const stack = this.#stack;
    stack.overrides = [...stack.overrides, ...sources];
    const value = await this.load().catch((error) => {
      stack.overrides = stack.overrides.filter((source) => !sources.includes(source));
      throw error;
    });
    // A key that is overridden again and again must not leave a layer each time.
    stack.overrides = stack.overrides.filter((older, index, all) =>
      !sources.some((newer) => replaces(newer, older) && all.indexOf(newer) > index)
    );
    for (const watch of this.#store.watches) watch.check?.();
    return value;
  }

  /** Asking which permissions are needed must neither prompt nor fail. */
  async #viewIfReadable(): Promise<ConfigView | undefined> {
    const { targets, file } = this.#store;
    const granted = ({ fs, path }: ConfinedPath): boolean =>
      fs.local
        ? isGranted("read", path)
        : (fs.permissions?.net ?? []).every((host) => isGranted("net", host));
    if (!targets.every(({ location }) => granted(location))) return undefined;
    try {
      return await this.#store.viewWith(file.read(), false);
    } catch (error) {
      if (error instanceof CorylError) return undefined;
      throw error;
    }
  }
}

function replaces(newer: LayerSource, older: LayerSource): boolean {
  const keyOf = (source: LayerSource): unknown => "parts" in source ? source.parts : source.at;
  const merges = "parts" in newer ? newer.text.startsWith("{") : isPlainObject(newer.value);
  return !merges && deepEqual(keyOf(newer), keyOf(older));
}

function overrideError(problem: string, example: string): Error {
  return invalidArgument(problem, `Write them like ${example}.`);
}

import { memoryFileSystem } from "../fs/backends/memory.ts";
import { ConfinedPath, type Owner } from "../fs/confined_path.ts";
import { checkSpec, type FailSpec, LAYER_FIELDS } from "../resource/check_spec.ts";
import { ResourceContext } from "../resource/context.ts";
import type { Registration, Registry } from "../resource/registry.ts";
import { ConfigResource, internalsOf } from "./config_resource.ts";
import { ConfigStore } from "./config_store.ts";
import type { LayeredConfigOptions } from "./config_types.ts";
import { LayerStack } from "./layer_stack.ts";
import { LayeredStore, settingsToShare } from "./layered_store.ts";
import { isVariableName } from "./layers/variables.ts";

/** What a layered config's `files` and `path` make of its registration. */
interface ListedFiles {
  /** What the config takes from its last file, since it is that file as a plain resource. */
  readonly lastFile: Partial<Registration>;
  storeFor(context: ResourceContext): LayeredStore;
}

/** Checks the options of a layered config, and finds its files. Does no I/O. */
export function listFiles(
  registry: Registry,
  options: LayeredConfigOptions<unknown>,
  fail: FailSpec,
): ListedFiles {
  const listed = checkLayers(options, fail);
  const last = listed.at(-1);
  const storeFor = (context: ResourceContext): LayeredStore => {
    // A config that is a layer states its own needs.
    if (typeof last !== "string") context.uses.length = 0;
    const root = registry.root("config", context.location.owner);
    const files = new Map<unknown, ConfigStore>();
    const list = (file: unknown, store: ConfigStore): void => {
      // One that is listed twice counts in its higher place.
      files.delete(file);
      files.set(file, store);
    };
    for (const file of listed) {
      if (typeof file === "object") {
        const { store } = internalsOf(file);
        context.layers.push({ context: store.context, writable: !options.readonly });
        store.isVersionedLayer ||= options.version !== undefined;
        list(file, store);
      } else if (file !== undefined) {
        const location = root.child(file);
        if (typeof last === "string" && location.path === context.location.path) {
          list(file, new ConfigStore(context, {}));
          continue;
        }
        context.uses.push({ location, kind: "file", writable: false });
        const settings = { ...options, name: context.name, location, document: undefined };
        list(
          file,
          new ConfigStore(new ResourceContext({ ...settings, role: "config" }, registry), {}),
        );
      }
    }
    const stack = new LayerStack(registry, context, options);
    return new LayeredStore(context, options, { stack, files }, { written: files.get(last) });
  };
  if (typeof last === "string") return { lastFile: { path: last }, storeFor };
  if (last === undefined) return { lastFile: { path: noFile, readonly: true }, storeFor };
  const { location, readonly, ...shared } = settingsToShare(internalsOf(last).store.context);
  const lastFile = { ...shared, path: () => location, readonly: readonly || options.readonly };
  return { lastFile: { ...lastFile, create: false }, storeFor };
}

/** Returns `files` with `path` at their end. */
function checkLayers(
  options: LayeredConfigOptions<unknown>,
  fail: FailSpec,
): (string | ConfigResource | undefined)[] {
  const { files = [], path, envMap = {} } = options;
  // A spec holds only paths, so the others are left out of its check.
  const paths = Array.isArray(files)
    ? files.filter((file) => file !== undefined && !(file instanceof ConfigResource))
    : files;
  const layers = Object.fromEntries(LAYER_FIELDS.map((field) => [field, options[field]]));
  checkSpec({ ...layers, files: paths, role: "config", path }, (problem, remedy, field) => {
    fail(problem, field === "files" ? "Make it a list of paths, configs or undefined." : remedy);
  });
  if (options.files?.length === 0 && path === undefined) {
    fail("has no file in its list", "List them, lowest first, or leave the files option out.");
  }
  const hasPath = path !== undefined || paths.length > 0;
  if (options.mode !== undefined && !hasPath && files.length > 0) {
    fail("has a mode, but each of its files keeps its own", "Give the mode to those configs.");
  }
  if (!Object.keys(envMap).every(isVariableName)) {
    fail("has a name in envMap that no variable can have", 'Write it like { PORT: "port" }.');
  }
  return [...files, ...path === undefined ? [] : [path]] as ReturnType<typeof checkLayers>;
}

/** The place of a config that has no file to write. Nothing is there, and it needs no permission. */
function noFile(owner: Owner): ConfinedPath {
  const nothing = () => Promise.resolve(undefined);
  const fs = { ...memoryFileSystem(), stat: nothing, readFile: nothing };
  return ConfinedPath.root({ fs, root: "" }, owner);
}

import { internalsOf } from "../../../config/config_resource.ts";
import type { ConfigSource } from "../../../config/explain_key.ts";
import type { ConfigView } from "../../../config/layers/layer.ts";
import { formatPlace } from "../../../core/errors.ts";
import { formatKeyPath, getAt, type Segments } from "../../../core/key_path.ts";
import { printableLines } from "../../../core/message_text.ts";
import { isPlainObject } from "../../../core/values.ts";
import { keysBelow } from "../../../core/walk_keys.ts";
import { untagged, YamlTagged } from "../../../core/yaml_tagged.ts";
import { displayJson } from "../../../formats/document/display_json.ts";
import type { FlagValues } from "../../arguments/command.ts";
import { printJson } from "../../term/json.ts";
import { print } from "../../term/output.ts";
import { type Cell, formatTable, printRecords } from "../../term/table.ts";
import type { RESOURCE_FLAGS } from "../app_flags.ts";
import { openApp } from "../open_app.ts";
import type { ConfigFlags } from "./config_flags.ts";
import { requireKey, valueText } from "./get.ts";
import { configOfCommand, keyArgument } from "./open_config.ts";

const CONFIG_COLUMNS = ["name", "layered", "version", "exists", "path"] as const;

/** `coryl config list [NAME]` */
export async function listConfigs(
  flags: FlagValues<typeof RESOURCE_FLAGS>,
  args: readonly string[],
): Promise<void> {
  if (args.length > 0) return await printEntries(flags, args, { showsHidden: false });
  const app = await openApp(flags);
  const configs = await Promise.all(
    app.configs.names().sort().map(async (name) => {
      const config = app.configs.get(name);
      const { version = null, path } = config;
      const layered = internalsOf(config).store.others !== undefined;
      return { name, layered, version, exists: await config.exists(), path };
    }),
  );
  if (flags.json) return printJson({ root: app.rootPath, configs });
  printRecords(CONFIG_COLUMNS, configs);
}

/** `coryl config show NAME [KEY]` */
export async function showConfig(flags: ConfigFlags, args: readonly string[]): Promise<void> {
  const { store, identity, rest: [key] } = await configOfCommand(flags, args);
  const { view } = await store.withSecretMarks({ view: await store.view() });
  const segments = key === undefined ? [] : requireKey(store, view, key);
  const value = getAt(view.document, segments);
  if (flags.json) return printJson({ ...identity, config: value });
  const masked = view.mask(value, segments);
  if (segments.length === 0 && !isPlainObject(untagged(masked))) {
    return print(printableLines(displayJson(masked, { indent: 2 })));
  }
  const rows = [[segments, masked] as const, ...keysBelow(masked, segments)]
    .flatMap(([path, value]): Cell[][] => {
      const hasRowsBelow = !keysBelow(value).next().done;
      if (path.length === 0 || (hasRowsBelow && !(value instanceof YamlTagged))) return [];
      return [[formatKeyPath(path), cellOf(view, path, value, hasRowsBelow)]];
    });
  print(formatTable(["key", "value"], rows));
}

function cellOf(view: ConfigView, path: Segments, value: unknown, hasRowsBelow: boolean): Cell {
  if (value === null || typeof value === "boolean") return value;
  if (!(value instanceof YamlTagged)) return valueText(view, path, value);
  return hasRowsBelow ? value.tag : `${value.tag} ${valueText(view, path, value.value)}`;
}

/** `coryl config explain NAME [KEY]` */
export function explainConfig(
  flags: FlagValues<typeof RESOURCE_FLAGS>,
  args: readonly string[],
): Promise<void> {
  return printEntries(flags, args, { showsHidden: true });
}

async function printEntries(
  flags: FlagValues<typeof RESOURCE_FLAGS>,
  [name, key]: readonly string[],
  { showsHidden }: { showsHidden: boolean },
): Promise<void> {
  const app = await openApp(flags);
  const config = app.configs.get(name);
  const keys = await config.entries(key === undefined ? [] : keyArgument(key));
  if (flags.json) return printJson({ name, path: config.path, keys });

  const { paths } = internalsOf(config).store.context.location;
  const cells = (source: ConfigSource): string[] => {
    const { file: path, line, variable, layer } = source;
    const inside = path !== undefined && paths.contains(app.rootPath, path);
    const place = formatPlace({ file: inside ? paths.below(app.rootPath, path) : path, line });
    const from = [place, variable].filter(Boolean).join(" ");
    return [layer, from, displayJson(source.value, { spaced: true })];
  };
  if (!showsHidden) {
    const rows = keys.flatMap(({ key, source }) => source ? [[key, ...cells(source)]] : []);
    return print(formatTable(["key", "layer", "from", "value"], rows));
  }
  const rows = keys.flatMap(({ key, source, overrode }) => [
    ...source ? [[key, "wins", ...cells(source)]] : [],
    ...overrode.map((hidden) => [source ? "" : key, "hidden", ...cells(hidden)]),
  ]);
  print(formatTable(["key", "status", "layer", "from", "value"], rows));
}

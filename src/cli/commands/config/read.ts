import { internalsOf } from "../../../config/config_resource.ts";
import { type ConfigSource, explainKey, missingKey } from "../../../config/explain_key.ts";
import { leavesOf } from "../../../config/layers/config_values.ts";
import { formatPlace } from "../../../core/errors.ts";
import { getAt } from "../../../core/key_path.ts";
import { printableLines } from "../../../core/message_text.ts";
import { isPlainObject } from "../../../core/values.ts";
import { displayDate, displayJson } from "../../../formats/document/display_json.ts";
import type { FlagValues } from "../../arguments/command.ts";
import { printJson } from "../../term/json.ts";
import { print, writeExact } from "../../term/output.ts";
import { formatTable } from "../../term/table.ts";
import type { RESOURCE_FLAGS } from "../app_flags.ts";
import { openApp } from "../open_app.ts";
import { keyArgument } from "./key_argument.ts";

/** `coryl config show NAME` */
export async function showConfig(
  flags: FlagValues<typeof RESOURCE_FLAGS>,
  [name]: readonly string[],
): Promise<void> {
  const config = (await openApp(flags)).configs.get(name);
  const view = await internalsOf(config).store.view();
  if (flags.json) return printJson({ name, path: config.path, config: view.document });
  const masked = view.mask(view.document, []);
  if (!isPlainObject(masked)) return print(printableLines(displayJson(masked, { indent: 2 })));
  const rows = Object.entries(masked).map((
    [key, value],
  ) => [key, value === null || typeof value === "boolean" ? value : valueText(value)]);
  print(formatTable(["key", "value"], rows));
}

/** `coryl config get NAME KEY` */
export async function getConfigValue(
  flags: FlagValues<typeof RESOURCE_FLAGS>,
  [name, key]: readonly string[],
): Promise<void> {
  const value = await (await openApp(flags)).configs.get(name).require(keyArgument(key));
  if (flags.json) return printJson(value);
  writeExact(`${valueText(value)}\n`);
}

/** `coryl config explain NAME [KEY]` */
export async function explainConfig(
  flags: FlagValues<typeof RESOURCE_FLAGS>,
  [name, key]: readonly string[],
): Promise<void> {
  const app = await openApp(flags);
  const { store } = internalsOf(app.configs.get(name));
  const { location } = store.context;
  const segments = key === undefined ? [] : keyArgument(key);
  const validated = await store.validate(await store.view());
  const value = getAt(validated.value, segments);
  if (value === undefined && validated.view.sourcesOf(segments).length === 0) {
    throw missingKey(validated.value, segments, location);
  }
  const keys = leavesOf(value, segments).filter(([path]) => path.length > 0)
    .map(([path]) => explainKey(validated, path));
  if (flags.json) return printJson({ name, path: location.path, keys });

  const { paths } = location;
  const row = (key: string, status: string, source: ConfigSource): string[] => {
    const { file: path, line, variable, layer } = source;
    const inside = path !== undefined && paths.contains(app.rootPath, path);
    const place = formatPlace({ file: inside ? paths.below(app.rootPath, path) : path, line });
    const from = [place, variable].filter(Boolean).join(" ");
    return [key, status, layer, from, displayJson(source.value, { spaced: true })];
  };
  const rows = keys.flatMap(({ key, source, overrode }) => [
    ...source ? [row(key, "wins", source)] : [],
    ...overrode.map((hidden) => row(source ? "" : key, "hidden", hidden)),
  ]);
  print(formatTable(["key", "status", "layer", "from", "value"], rows));
}

/** Text as it is, and every other value as one line of JSON. */
function valueText(value: unknown): string {
  if (typeof value === "string") return value;
  return value instanceof Date ? displayDate(value) : displayJson(value, { spaced: true });
}

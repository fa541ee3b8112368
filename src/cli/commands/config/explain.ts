import { formatPlace } from "../../../core/errors.ts";
import { displayJson } from "../../../formats/document/display_json.ts";
import { getAt } from "../../../core/key_path.ts";
import { internalsOf } from "../../../config/config_resource.ts";
import { leavesOf } from "../../../config/config_view.ts";
import { type ConfigSource, explainKey } from "../../../config/explain_key.ts";
import { missingKey } from "../../../config/missing_key.ts";
import type { FlagValues } from "../../arguments/command.ts";
import { print } from "../../term/output.ts";
import type { RESOURCE_FLAGS } from "../app_flags.ts";
import { openApp } from "../open_app.ts";
import { printJson } from "../../term/json.ts";
import { formatTable } from "../../term/table.ts";
import { keyArgument } from "./config_text.ts";

/** `coryl config explain NAME [KEY]` */
export async function explainConfig(
  flags: FlagValues<typeof RESOURCE_FLAGS>,
  [name, key]: readonly string[],
): Promise<void> {
  const app = await openApp(flags);
  const { store } = internalsOf(app.configs.get(name));
  const { location } = store.context;
  const segments = key === undefined ? [] : keyArgument(key);
  const verdict = await store.judge(await store.view());
  const value = getAt(verdict.value, segments);
  if (value === undefined && verdict.view.sourcesOf(segments).length === 0) {
    throw missingKey(verdict.value, segments, location);
  }
  const keys = leavesOf(value, segments).filter(([path]) => path.length > 0)
    .map(([path]) => explainKey(verdict, path));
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

import { internalsOf } from "../../../config/config_resource.ts";
import { configTypeOf, convertToType, EXACT } from "../../../config/layers/config_values.ts";
import { describeLayer, valueIn } from "../../../config/layers/layer.ts";
import { guessValue } from "../../../core/convert_text.ts";
import { CorylValidationError } from "../../../core/errors.ts";
import { formatKeyPath, getAt } from "../../../core/key_path.ts";
import type { FlagValues } from "../../arguments/command.ts";
import { printJson } from "../../term/json.ts";
import { print, printWarning } from "../../term/output.ts";
import { formatTable } from "../../term/table.ts";
import type { RESOURCE_FLAGS } from "../app_flags.ts";
import { openApp } from "../open_app.ts";
import type { CONFIG_SET_FLAGS } from "./config_flags.ts";
import { keyArgument } from "./key_argument.ts";

/** `coryl config set NAME KEY VALUE` */
export async function setConfigValue(
  flags: FlagValues<typeof CONFIG_SET_FLAGS>,
  [name, key, text]: readonly string[],
): Promise<void> {
  const config = (await openApp(flags)).configs.get(name);
  const { store } = internalsOf(config);
  const segments = keyArgument(key);
  const view = await store.viewWith(await store.file.read());
  // A variable's type is only a guess, so files and defaults alone say what the key is.
  const declared = view.sourcesOf(segments).find((layer) => layer.at.length === 0);
  const parent = getAt(view.document, segments.slice(0, -1));
  const like = declared ? valueIn(declared, segments) : likeItems(parent);
  const type = flags.type ?? configTypeOf(like);
  const value = type ? convertToType(type, text) : guessArgument(text);
  if (value === undefined) {
    const subject = `Cannot set ${formatKeyPath(segments)}`;
    const wanted = type === "json" ? "JSON" : `a ${type}`;
    throw new CorylValidationError("INVALID_VALUE", `${subject}: the value is not ${wanted}`, {
      ...view.own?.placeOf?.(segments) ?? { file: config.path },
      remedy: flags.type
        ? "Fix the value, or choose another --type."
        : `The key holds ${wanted}. Give one, or change its type with --type string or --type json.`,
    });
  }
  await config.set(segments, value);

  const after = await store.viewWith(await store.file.read());
  const winner = after.winnerOf(segments);
  const hidden = winner !== undefined && winner !== after.own;
  if (flags.json) printJson({ name, path: config.path, key: formatKeyPath(segments), hidden });
  if (!hidden) return;
  printWarning({
    code: "HIDDEN_VALUE",
    ...winner.placeOf?.(segments),
    message: `${formatKeyPath(segments)} still takes its value from ${describeLayer(winner)}`,
    remedy: "Remove it there for the file's value to count.",
  });
}

/** An item that is appended takes the type that all the others have. */
function likeItems(list: unknown): unknown {
  if (!Array.isArray(list)) return undefined;
  return list.every((item) => configTypeOf(item) === configTypeOf(list[0])) ? list[0] : undefined;
}

/** Typed at a prompt, `none` is far more often a word than Python's null. */
function guessArgument(text: string): unknown {
  const value = guessValue(text, EXACT);
  return value === null && text !== "null" ? text : value;
}

const MIGRATION_COLUMNS = ["name", "migrated", "from", "to", "backup"] as const;

/** `coryl config migrate NAME` */
export async function migrateConfig(
  flags: FlagValues<typeof RESOURCE_FLAGS>,
  [name]: readonly string[],
): Promise<void> {
  const app = await openApp(flags);
  const config = app.configs.get(name);
  if (config.version === undefined) {
    const problem = `The config ${JSON.stringify(name)} has no version to migrate to`;
    const remedy = 'Give its entry a "version" field.';
    throw new CorylValidationError("MIGRATION", problem, { file: app.manifestPath, remedy });
  }
  const { from = null, to, backup = null } = await internalsOf(config).migrations.run();
  const report = { name, path: config.path, migrated: backup !== null, from, to, backup };
  if (flags.json) return printJson(report);
  print(formatTable(MIGRATION_COLUMNS, [MIGRATION_COLUMNS.map((column) => report[column])]));
}

import { CorylValidationError } from "../../../core/errors.ts";
import { formatKeyPath, getAt } from "../../../core/key_path.ts";
import { internalsOf } from "../../../config/config_resource.ts";
import { describeLayer, valueIn } from "../../../config/layer.ts";
import { guessValue, readAs, readJson, typeOf } from "../../../config/read_value.ts";
import type { FlagValues } from "../../arguments/command.ts";
import { printWarning } from "../../term/output.ts";
import { openApp } from "../open_app.ts";
import { printJson } from "../../term/json.ts";
import { keyArgument } from "./config_text.ts";
import type { SET_FLAGS } from "./flags.ts";

/** `coryl config set NAME KEY VALUE` */
export async function setValue(
  flags: FlagValues<typeof SET_FLAGS>,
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
  const type = flags.type ?? typeOf(like);
  const value = type === "json" ? readJson(text) : type ? readAs(type, text) : guess(text);
  if (value === undefined) {
    const subject = `Cannot set ${formatKeyPath(segments)}`;
    const wanted = type === "json" ? "JSON" : `a ${type}`;
    throw new CorylValidationError("INVALID_VALUE", `${subject}: the value is not ${wanted}`, {
      ...view.own?.placeOf?.(segments) ?? { file: config.path },
      remedy: flags.type
        ? "Mend the value, or choose another --type."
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
  return list.every((item) => typeOf(item) === typeOf(list[0])) ? list[0] : undefined;
}

/** Typed at a prompt, `none` is far more often a word than Python's null. */
function guess(text: string): unknown {
  const value = guessValue(text);
  return value === null && text !== "null" ? text : value;
}

import type { ConfigStore } from "../../../config/config_store.ts";
import type { ConfigView } from "../../../config/layers/layer.ts";
import { missingKey, resolveKey } from "../../../config/layers/resolve_key.ts";
import { isPlainDecimal } from "../../../config/text_to_value.ts";
import { getAt, type Segments } from "../../../core/key_path.ts";
import { displayDate, displayJson } from "../../../formats/document/display_json.ts";
import { printJson } from "../../term/json.ts";
import { writeExact } from "../../term/output.ts";
import type { ConfigFlags } from "./config_flags.ts";
import { configOfCommand, keyArgument } from "./open_config.ts";

/** `coryl config get NAME KEY` */
export async function getConfigValue(flags: ConfigFlags, args: readonly string[]): Promise<void> {
  const { store, rest: [key] } = await configOfCommand(flags, args);
  const view = await store.view();
  const segments = requireKey(store, view, key);
  const value = getAt(view.document, segments);
  if (flags.json) return printJson(value);
  writeExact(`${valueText(view, segments, value)}\n`);
}

/** Returns the segments of a key that was typed. Throws if the config has no such key. */
export function requireKey(
  { context }: ConfigStore,
  { document }: ConfigView,
  key: string,
): Segments {
  const segments = resolveKey(document, keyArgument(key));
  if (getAt(document, segments) !== undefined) return segments;
  throw missingKey(document, segments, context.location);
}

/** Text as it is, and every other value as one line of JSON. */
export function valueText(view: ConfigView, segments: Segments, value: unknown): string {
  if (typeof value === "string") return value;
  if (typeof value === "number" && !Number.isInteger(value)) {
    // The version 3.10 is not 3.1.
    const layer = view.winnerOf(segments);
    const written = layer?.convertedFrom ?? layer?.sourceText?.(segments) ?? "";
    if (isPlainDecimal(written)) return written;
  }
  return value instanceof Date ? displayDate(value) : displayJson(value, { spaced: true });
}

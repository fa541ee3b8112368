import type { KeyToSet, NewValue } from "../../../config/config_edits.ts";
import type { ConfigStore } from "../../../config/config_store.ts";
import {
  configTypeOf,
  convertLike,
  convertToType,
  declaredAt,
  EXACT,
} from "../../../config/layers/convert_to_declared_type.ts";
import { guessValue } from "../../../core/convert_text.ts";
import { CorylValidationError } from "../../../core/errors.ts";
import { formatKeyPath } from "../../../core/key_path.ts";
import { isPlainObject } from "../../../core/values.ts";
import { untagged, YamlTagged } from "../../../core/yaml_tagged.ts";
import type { FlagValues } from "../../arguments/command.ts";
import type { CONFIG_SET_FLAGS } from "./config_flags.ts";

const LEADING_ZERO = /^0\d{1,14}$/;

/** Converts VALUE to the type of `--type`, or else to that of the value which it replaces. */
export function valueArgument(
  text: string,
  type: FlagValues<typeof CONFIG_SET_FLAGS>["type"],
  { file }: ConfigStore,
  { view, segments, present }: KeyToSet,
): NewValue {
  const declared = declaredAt(view.layers, segments);
  const isYaml = (present?.format ?? file.formatFor("")).name === "yaml";
  const withTags = (value: unknown) => isYaml ? reviveTags(value) : value;
  const old = declared.value;
  const like = { ...declared, value: untagged(old) };
  const oldType = configTypeOf(like.value);
  // A file mode such as 0644 is octal to its program, so the one that replaces it keeps its zero.
  if (!type && oldType === "number" && LEADING_ZERO.test(text)) {
    const isMode = LEADING_ZERO.test(present?.sourceText?.(segments) ?? "");
    if (isMode) return { value: Number(text), text };
  }
  let value: unknown;
  if (type) value = withTags(convertToType(type, text));
  else if (text === declared.sourceText) value = old;
  else if (!oldType) value = withTags(guessArgument(text));
  else {
    // What `get` printed for a tagged value names its own tag.
    const tagged = withTags(convertToType("table", text));
    value = tagged instanceof YamlTagged ? tagged : withTags(convertLike(like, text));
    const keepsTag = old instanceof YamlTagged && !(value instanceof YamlTagged);
    if (keepsTag && value !== undefined) value = new YamlTagged(old.tag, value);
  }
  if (typeof value === "number" && isPlainDecimal(text)) return { value, text };
  if (value !== undefined) return { value };
  const wanted = type === "json" ? "JSON" : `a ${type ?? oldType}`;
  const problem = `Cannot set ${formatKeyPath(segments)}: the value is not ${wanted}`;
  throw new CorylValidationError("INVALID_VALUE", problem, {
    ...present?.placeOf?.(segments) ?? { file: file.location.path },
    remedy: type
      ? "Fix the value, or choose another --type."
      : `The key holds ${wanted}. Give one, or change its type with --type string or --type json.`,
  });
}

/** Typed at a prompt, `none` is far more often a word than Python's null. */
function guessArgument(text: string): unknown {
  const value = guessValue(text, EXACT);
  return value === null && text !== "null" ? text : value;
}

/** Turns each `{ "!Ref": "Store" }`, which is how a tagged value prints, back into one. */
function reviveTags(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(reviveTags);
  if (!isPlainObject(value)) return value;
  const entries = Object.entries(value).map(([key, item]) => [key, reviveTags(item)] as const);
  const isTagged = entries.length === 1 && /^!\S+$/.test(entries[0][0]);
  return isTagged ? new YamlTagged(...entries[0]) : Object.fromEntries(entries);
}

/** Whether text is a number with a fraction that all formats read alike, such as `3.10`. */
export function isPlainDecimal(text: string): boolean {
  return /^-?(?:0|[1-9]\d*)\.\d+$/.test(text);
}

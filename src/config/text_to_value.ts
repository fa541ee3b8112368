import { guessValue } from "../core/convert_text.ts";
import { CorylValidationError } from "../core/errors.ts";
import { formatKeyPath } from "../core/key_path.ts";
import type { SchemaIssue } from "../core/standard_schema.ts";
import { isPlainObject } from "../core/values.ts";
import { untagged, YamlTagged } from "../core/yaml_tagged.ts";
import type { KeyToSet, NewValue } from "./config_edits.ts";
import type { SetTextOptions } from "./config_types.ts";
import {
  configTypeOf,
  convertLike,
  convertToType,
  declaredAt,
  EXACT,
} from "./layers/convert_to_declared_type.ts";
import { ConfigView, type Layer } from "./layers/layer.ts";
import { readingsOf } from "./validate_config.ts";

const LEADING_ZERO = /^0\d{1,14}$/;

/** Converts text to `type`, or else to the type of the value that it replaces, or the schema's. */
export async function textToValue(
  text: string,
  type: SetTextOptions["type"],
  target: KeyToSet,
): Promise<NewValue> {
  const { store, view, segments, present } = target;
  const { file } = store;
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
  if (!type && store.rules.schema) value = await readingForSchema(text, value, target);
  if (typeof value === "number" && isPlainDecimal(text)) return { value, text };
  if (value !== undefined) return { value };
  const wanted = type === "json" ? "JSON" : `a ${type ?? oldType}`;
  const problem = `Cannot set ${formatKeyPath(segments)}: the value is not ${wanted}`;
  throw new CorylValidationError("INVALID_VALUE", problem, {
    ...present?.placeOf?.(segments) ?? { file: file.location.path },
    remedy: type
      ? "Fix the value, or choose another type."
      : `The key holds ${wanted}. Give one, or change its type with the type option.`,
  });
}

/**
 * Returns the first reading of `text` that the schema accepts at its key, starting with `likely`.
 * If there is none, it returns one all the same, so that the write fails in the schema's words.
 */
async function readingForSchema(
  text: string,
  likely: unknown,
  { store, view, segments }: KeyToSet,
): Promise<unknown> {
  const issueWith = async (value: unknown): Promise<SchemaIssue | undefined> => {
    const layer: Layer = { name: "override", at: segments, value };
    const { issues } = await store.tryView(new ConfigView([...view.layers, layer], view.own));
    return issues.find(({ path }) => segments.every((segment, at) => path[at] === String(segment)));
  };
  // Where the schema takes anything, the old value's type still counts.
  if (likely === undefined && !await issueWith(Symbol())) return undefined;
  const first = likely === undefined ? guessArgument(text) : likely;
  const issue = await issueWith(first);
  if (!issue) return first;
  for (const value of readingsOf(text, segments, issue)) {
    if (!await issueWith(value)) return value;
  }
  return first;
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

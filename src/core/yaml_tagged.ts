/**
 * A YAML value under a tag that Coryl does not interpret, such as CloudFormation's `!Ref Store`.
 * It is only data: no tag ever runs code or reads a file.
 *
 * @example
 * ```ts
 * import { YamlTagged } from "@coryl/coryl";
 *
 * const bucket = new YamlTagged("!Ref", "Store");
 * console.log(JSON.stringify(bucket)); // {"!Ref":"Store"}
 * ```
 */
export class YamlTagged<Value = unknown> {
  /** The tag as it is written, with its `!`. */
  readonly tag: string;
  /** What follows the tag: text, a list or a table. */
  readonly value: Value;

  /** Pairs a tag with its value. */
  constructor(tag: string, value: Value) {
    this.tag = tag;
    this.value = value;
  }

  /** Returns a table whose only key is the tag. */
  toJSON(): Record<string, Value> {
    return { [this.tag]: this.value };
  }
}

/** Returns what is under a tag, or the value itself if it has none. */
export function untagged(value: unknown): unknown {
  return value instanceof YamlTagged ? value.value : value;
}

/** Returns `value` under the tag of `original`, if that has one. */
export function withTagOf(original: unknown, value: unknown): unknown {
  return original instanceof YamlTagged ? new YamlTagged(original.tag, value) : value;
}

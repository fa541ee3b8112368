import { displayDate, displayJson } from "../../../formats/document/display_json.ts";
import { type Segments, toSegments } from "../../../core/key_path.ts";
import { readAs } from "../../../config/read_value.ts";

/** A KEY argument. A JSON list of segments reaches a key that holds a dot. */
export function keyArgument(key: string): Segments {
  return toSegments(readAs("list", key) as Segments | undefined ?? key);
}

/** Text as it is, and every other value as one line of JSON. */
export function valueText(value: unknown): string {
  if (typeof value === "string") return value;
  return value instanceof Date ? displayDate(value) : displayJson(value, { spaced: true });
}

import { convertToType } from "../../../config/layers/config_values.ts";
import { type Segments, toSegments } from "../../../core/key_path.ts";

/** A KEY argument. A JSON list of segments reaches a key that holds a dot. */
export function keyArgument(key: string): Segments {
  return toSegments(convertToType("list", key) as Segments | undefined ?? key);
}

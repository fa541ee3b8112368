import { getAt, type Segments } from "../core/key_path.ts";
import { isPlainObject } from "../core/values.ts";

/** How a key is written in a variable's name: `maxRetries` and `max-retries` as `MAX_RETRIES`. */
function upperSnake(key: string): string {
  return key.replace(/([a-z\d])(?=[A-Z])|([A-Z])(?=[A-Z][a-z]{2})/g, "$1$2_")
    .replace(/[^\p{L}\p{N}_]/gu, "_").toUpperCase();
}

/** The variable that sets a key, and then the one that spells it without word breaks. */
export function variablesFor(prefix: string, segments: Segments): [string, string] {
  const spell = (write: (key: string) => string): string =>
    prefix + segments.map((key) => write(String(key))).join("__");
  return [spell(upperSnake), spell((key) => key.toUpperCase())];
}

/** The parts of a name between `__` and dots, or `undefined` if one would be empty. */
export function splitName(name: string): string[] | undefined {
  const parts = name.split(/__|\./);
  return parts.includes("") ? undefined : parts;
}

/** The key that a name's parts stand for: one that a document has, however it spells it, if any. */
export function matchKeys(parts: readonly string[], documents: readonly unknown[]): string[] {
  const segments: string[] = [];
  for (const part of parts) {
    const keys = documents.map((document) => getAt(document, segments))
      .filter(isPlainObject).flatMap((table) => Object.keys(table));
    const upper = part.toUpperCase();
    segments.push(
      keys.includes(part) ? part : keys.find((key) => key.toUpperCase() === upper) ??
        keys.find((key) => upperSnake(key) === upperSnake(part)) ?? part,
    );
  }
  return segments;
}

/** Every key of a document at every depth, list items too, with its value. */
export function* keysOf(document: unknown, above: Segments = []): Generator<[Segments, unknown]> {
  if (!isPlainObject(document) && !Array.isArray(document)) return;
  for (const [key, value] of Object.entries(document)) {
    yield [[...above, key], value];
    yield* keysOf(value, [...above, key]);
  }
}

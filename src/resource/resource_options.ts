import { checkOptions, type OptionTypes } from "../core/check_options.ts";
import { invalidArgument } from "../core/errors.ts";
import { nearestName } from "../core/nearest_name.ts";
import { type Duration, parseDuration } from "../core/parse_duration.ts";
import { isPlainObject } from "../core/values.ts";

/** How a file is read. */
export interface ReadOptions<Fallback> {
  /** What to return if the file is missing. It never hides a file that cannot be read or parsed. */
  readonly default?: Fallback;
}

/** How text is stored. */
export interface TextOptions {
  /** Default: the resource's encoding. */
  readonly encoding?: string;
}

/** How a file is written. */
export interface WriteOptions {
  /** Write a temp file and rename it, so that a reader never sees half. Default: true. */
  readonly atomic?: boolean;
  /** Permission bits, such as `0o600`. Default: those that the file has. */
  readonly mode?: number;
}

/** Which bytes of a file to stream. What lies past the file's end is left out. */
export interface StreamOptions {
  /** The offset of the first byte. Default: 0. */
  readonly start?: number;
  /** The offset after the last byte, as in `slice`. Default: the file's end. */
  readonly end?: number;
}

/** Returns the range that the options describe, or throws if they describe none. */
export function rangeOf(options: StreamOptions): Required<StreamOptions> {
  checkOptions(options, STREAM_OPTIONS, "stream");
  const { start = 0, end = Infinity } = options;
  const areWhole = Number.isSafeInteger(start) && (Number.isSafeInteger(end) || end === Infinity);
  if (areWhole && start >= 0 && end >= start) return { start, end };
  throw invalidArgument(
    `The range from ${start} to ${end} is not a range of bytes`,
    "Give whole numbers with 0 <= start <= end. The byte at end is left out.",
  );
}

/** How long to wait for a lock. */
export interface LockOptions {
  /** After this, throw `LOCK_TIMEOUT`. Default: wait for ever. */
  readonly timeout?: Duration;
  /** Ends the wait with the signal's reason. */
  readonly signal?: AbortSignal;
}

/** A held lock. `await using` releases it, and so does the end of its process. */
export interface ResourceLock extends AsyncDisposable {
  /** Releases it once the holder's queued edits are done. A second call does nothing. */
  release(): Promise<void>;
}

/** How to watch. */
export interface WatchOptions {
  /** Stops the watch. */
  readonly signal?: AbortSignal;
  /** How long the files must be quiet before a change is reported. Default: `"50ms"`. */
  readonly debounce?: Duration;
}

/** Returns the debounce in milliseconds. */
export function debounceOf({ debounce = "50ms" }: WatchOptions): number {
  return parseDuration(debounce, "debounce");
}

/** Returns the default that `get` was passed, as an option or bare, as other libraries take it. */
export function fallbackIn(second: unknown): unknown {
  const keys = isPlainObject(second) ? Object.keys(second) : [];
  if (keys.length !== 1) return second;
  if (keys[0] === "default") return (second as ReadOptions<unknown>).default;
  if (!/^(fallback|defaultValue)$/.test(keys[0]) && !nearestName(keys[0], ["default"])) {
    return second;
  }
  throw invalidArgument(
    `There is no option "${keys[0]}" in get`,
    "Write it like { default: 8080 }, which can hold a table too.",
  );
}

/** The options of every registration, for `checkOptions`. */
export const REGISTER_OPTIONS: OptionTypes = {
  create: "boolean",
  readonly: "boolean",
  replace: "boolean",
};
/** The options of a file's registration. */
export const FILE_OPTIONS: OptionTypes = {
  ...REGISTER_OPTIONS,
  encoding: "string",
  format: "string",
};
/** The options of a read. */
export const READ_OPTIONS: OptionTypes = { default: "any", encoding: "string" };
/** The options of a write. */
export const WRITE_OPTIONS: OptionTypes = { atomic: "boolean", mode: "number", encoding: "string" };
/** The options of `stream`. */
export const STREAM_OPTIONS: OptionTypes = { start: "number", end: "number" };
/** The options of a wait for a lock. */
export const LOCK_OPTIONS: OptionTypes = { timeout: "any", signal: "object" };
/** The options of a watch. */
export const WATCH_OPTIONS: OptionTypes = { debounce: "any", signal: "object" };
/** The options of `open`, which are Deno's. */
export const OPEN_OPTIONS: OptionTypes = {
  read: "boolean",
  write: "boolean",
  append: "boolean",
  truncate: "boolean",
  create: "boolean",
  createNew: "boolean",
  mode: "number",
};

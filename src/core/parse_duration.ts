import { invalidArgument } from "./errors.ts";

/** Seconds, or text such as `"500ms"`, `"5m"` or `"1d2h"`. */
export type Duration = number | string;

const UNIT_MILLISECONDS: Readonly<Record<string, number>> = {
  w: 604_800_000,
  d: 86_400_000,
  h: 3_600_000,
  m: 60_000,
  s: 1000,
  ms: 1,
};

/** Converts a duration to milliseconds. `option` names it in the error. */
export function parseDuration(duration: Duration, option: string): number {
  if (typeof duration === "number" && !Number.isNaN(duration)) return duration * 1000;
  const milliseconds = typeof duration === "string" ? durationMilliseconds(duration) : undefined;
  if (milliseconds !== undefined) return milliseconds;
  if (typeof Object(duration).seconds === "number") {
    throw invalidArgument(`Cannot read ${option} as a duration`, "Give its .seconds.");
  }
  const shown = typeof duration === "string" ? JSON.stringify(duration) : String(duration);
  throw invalidArgument(
    `Cannot read ${option} ${shown} as a duration`,
    'Give a number of seconds, or text such as "500ms", "30s", "5m" or "1d2h".',
  );
}

/** Returns the milliseconds of text such as `"1d2h"`, or `undefined` if it is no duration. */
export function durationMilliseconds(duration: string): number | undefined {
  const text = duration.trim();
  const part = /(\d+(?:\.\d+)?) ?(ms|[wdhms]) */y;
  let total = 0;
  do {
    const match = part.exec(text);
    if (!match) return undefined;
    total += Number(match[1]) * UNIT_MILLISECONDS[match[2]];
  } while (part.lastIndex < text.length);
  return total;
}

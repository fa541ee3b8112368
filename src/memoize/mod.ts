/**
 * `memoize`: remembers a function's results in memory. It needs no permission.
 *
 * @module
 */
export { memoize, type Memoized, type MemoizedResults, type MemoizeOptions } from "./memoize.ts";
export type { Duration } from "../core/parse_duration.ts";

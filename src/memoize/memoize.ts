import { checkOptions, type OptionTypes } from "../core/check_options.ts";
import { CorylValidationError } from "../core/errors.ts";
import { trimArguments } from "./encode_key.ts";
import { type Duration, parseDuration } from "../core/parse_duration.ts";
import { ResultTable, type Shelf } from "./result_table.ts";

/** How results are remembered. */
export interface MemoizeOptions<Args extends unknown[] = never, This = never> {
  /** The most results to keep. The least recently used goes first. Default: no limit. */
  readonly size?: number;
  /** How long a result lasts; for a promise, from when it is fulfilled. Default: for ever. */
  readonly expire?: Duration;
  /** Gives what stands for a call, in place of `this` and the arguments. Default: none. */
  readonly key?: (this: This, ...args: Args) => unknown;
  /** The time in milliseconds, for tests of expiry. Default: `Date.now`. */
  readonly now?: () => number;
}

/** The results that a memoized function holds. */
export interface MemoizedResults {
  /** Forgets them all. */
  reset(): void;
  /** How many there are. */
  readonly size: number;
}

/** A function with its own type, and its results under `memoize`. */
export type Memoized<Fn> = Fn & { readonly memoize: MemoizedResults };

/**
 * Remembers a function's results. It is also a decorator, for methods and getters.
 *
 * `this` and all arguments make the key. Primitives, arrays and plain objects compare by value;
 * other objects and `this` compare by identity and are held weakly. Concurrent async calls share
 * one run, and a rejection or an exception is not remembered. Needs no permission.
 *
 * @example
 * ```ts
 * import { memoize } from "@coryl/coryl";
 *
 * const square = memoize((n: number) => n * n, { size: 100, expire: "1m" });
 * square(3);
 * square.memoize.size; // 1
 * ```
 */
export function memoize<Fn extends (...args: never) => unknown>(
  fn: Fn,
  options?:
    | MemoizeOptions<Parameters<NoInfer<Fn>>, ThisParameterType<NoInfer<Fn>>>
    | { readonly kind: "method" | "getter" },
): Memoized<Fn>;
/** Gives a wrapper with these options, which is also a decorator for methods and getters. */
export function memoize<Args extends unknown[] = never, This = never>(
  options?: MemoizeOptions<Args, This>,
): <Fn extends (...args: never) => unknown>(
  fn: Fn,
  context?: { readonly kind: "method" | "getter" },
) => Memoized<Fn>;
export function memoize(first: unknown = {}, second: object = {}): unknown {
  if (typeof first === "function" || first === null || typeof first !== "object") {
    return wrapper("kind" in Object(second) ? {} : second)(first, second);
  }
  if (typeof second === "object" && !("kind" in second)) return wrapper(first);
  return refuse("Cannot memoize this member", "Use standard decorators, on a method or a getter.");
}

type Call = (this: unknown, ...args: unknown[]) => unknown;

const OPTIONS: OptionTypes = {
  size: "number",
  expire: "any",
  key: "function",
  now: "function",
  // A cache's option. Here every value can be a key, so it has nothing to do.
  passUnhashable: "boolean",
};

function wrapper(options: MemoizeOptions): (fn: unknown, context?: object) => Call {
  checkOptions(options, OPTIONS, "memoize");
  const { size = Infinity, expire = Infinity, key, now = () => Date.now() } = options;
  if (size !== Infinity && !(Number.isSafeInteger(size) && size >= 0)) {
    refuse(`Cannot use ${String(size)} as size`, "Give a whole number from 0.");
  }
  const lifeMs = parseDuration(expire, "expire");
  return (fn, context = {}) => {
    const kind = "kind" in context ? context.kind : "method";
    if (typeof fn !== "function" || (kind !== "method" && kind !== "getter")) {
      refuse("Cannot memoize this value", "Give a function, or decorate a method or a getter.");
    }
    const table = new ResultTable(size, lifeMs === Infinity ? undefined : now);
    const memoized = remembering(fn as Call, table, key as Call | undefined, () => now() + lifeMs);
    const results: MemoizedResults = {
      reset: () => table.clear(),
      get size(): number {
        return table.size;
      },
    };
    return Object.defineProperties(memoized, {
      name: { value: fn.name },
      length: { value: fn.length },
      memoize: { value: results },
    });
  };
}

function remembering(
  fn: Call,
  table: ResultTable,
  keyOf: Call | undefined,
  expiry: () => number,
): Call {
  const { primitives } = table;

  function keep(shelf: Shelf, key: unknown, result: unknown): unknown {
    if (!(result instanceof Promise)) {
      table.add(shelf, key, result).expires = expiry();
      return result;
    }
    // A new promise, so that a rejection which the caller does not handle is still reported.
    const shared = result.then((value) => {
      link.expires = expiry();
      return value;
    }, (error) => {
      table.remove(link);
      throw error;
    });
    const link = table.add(shelf, key, shared);
    return shared;
  }

  function call(self: unknown, args: unknown[]): unknown {
    const receiver = keyOf ? undefined : self;
    const values = keyOf ? [keyOf.apply(self, args)] : trimArguments(args);
    const { shelf, key } = receiver === undefined && values.length === 1 && isOwnKey(values[0])
      ? { shelf: primitives, key: values[0] }
      : table.locate(receiver, values);
    const slot = table.find(shelf, key);
    return slot ? slot.value : keep(shelf, key, fn.apply(self, args));
  }

  return function (this: unknown, ...args: unknown[]): unknown {
    if (this === undefined && args.length === 1 && keyOf === undefined && isOwnKey(args[0])) {
      const slot = table.find(primitives, args[0]);
      if (slot !== undefined) return slot.value;
    }
    return call(this, args);
  };
}

/** Whether a `Map` tells this value from all others. It takes -0 for 0. */
function isOwnKey(value: unknown): boolean {
  return typeof value === "number" ? value !== 0 || 1 / value > 0 : typeof value === "string";
}

function refuse(problem: string, remedy: string): never {
  throw new CorylValidationError("INVALID_ARGUMENT", problem, { remedy });
}

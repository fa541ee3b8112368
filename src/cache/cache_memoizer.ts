import { CorylValidationError, type WarningHandler } from "../core/errors.ts";
import { encodeKey, trimArguments } from "../memoize/encode_key.ts";
import type { CacheMemoized, CacheMemoizeOptions, RememberOptions } from "./cache_options.ts";
import { hashName } from "./stores/cache_locks.ts";
import { describeType } from "./stores/find_unserializable.ts";

/** What a memoized function needs of its cache. */
interface MemoizeTarget {
  readonly path: string;
  remember<Value>(key: string, factory: () => Value, how: RememberOptions): Promise<Awaited<Value>>;
  directory(name: string): { clear(): Promise<number>; stats(): Promise<{ entries: number }> };
}

/** Memoizes functions in one cache, each under a key prefix of its own. */
export class CacheMemoizer {
  readonly #identities = new WeakMap<object, string>();
  readonly #countBySource = new Map<string, number>();
  readonly #onWarning?: WarningHandler;

  constructor(onWarning?: WarningHandler) {
    this.#onWarning = onWarning;
  }

  wrap<Args extends unknown[], Result, This>(
    cache: MemoizeTarget,
    fn: (this: This, ...args: Args) => Result,
    { name, key, passUnhashable = false, expire, ttl = expire, ...how }: CacheMemoizeOptions<
      Args,
      This
    >,
  ): CacheMemoized<Args, Result, This> {
    const identity = name === undefined ? this.#identify(fn) : JSON.stringify([name, String(fn)]);
    const label = (name ?? fn.name).replace(/[^\w-]/g, "").slice(0, 40) || "function";
    // Most functions ignore what they are called on, which can seldom be a key.
    const usesThis = /\b(this|super|native code)\b/.test(String(fn)) &&
      !fn.name.startsWith("bound ");
    const folder = `memoize/${label}-${hashName(identity + (key ?? ""))}`;

    async function memoized(this: This, ...args: Args): Promise<Awaited<Result>> {
      const parts = key
        ? [key.apply(this, args)]
        : [usesThis ? this : undefined, ...trimArguments(args)];
      let unhashable: string | undefined;
      const text = encodeKey(parts, (other) => {
        const written = encodeByValue(other);
        if (written === undefined) unhashable ??= describeType(other);
        return written ?? "";
      });
      if (unhashable && passUnhashable) return await fn.apply(this, args);
      if (unhashable) {
        throw new CorylValidationError(
          "INVALID_ARGUMENT",
          `Cannot store ${unhashable} as the key of a call to ${label}`,
          { file: cache.path, remedy: "Give the key option, or set passUnhashable." },
        );
      }
      const entry = `${folder}/${hashName(text)}`;
      return await cache.remember(entry, () => fn.apply(this, args), { ...how, ttl });
    }

    Object.defineProperties(memoized, { name: { value: fn.name }, length: { value: fn.length } });
    return Object.assign(memoized, {
      memoize: {
        reset: async () => void await cache.directory(folder).clear(),
        size: async () => (await cache.directory(folder).stats()).entries,
      },
    });
  }

  /** Closures and bound functions share a source, so they are numbered as they come. */
  #identify(fn: (...args: never) => unknown): string {
    const known = this.#identities.get(fn);
    if (known) return known;
    const source = JSON.stringify([fn.name, String(fn)]);
    const count = this.#countBySource.get(source) ?? 0;
    if (count === 1) {
      this.#onWarning?.({
        code: "SAME_SOURCE",
        message:
          "Two memoized functions have the same source, so only their order tells them apart",
        remedy: "Give each the name option, or another process may take one for the other.",
      });
    }
    this.#countBySource.set(source, count + 1);
    this.#identities.set(fn, `${source}#${count}`);
    return `${source}#${count}`;
  }
}

/** Encodes the objects, other than arrays and plain ones, that are equal in every process. */
function encodeByValue(value: object | symbol): string | undefined {
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Date.prototype) return `Date(${(value as Date).getTime()})`;
  if (prototype === Uint8Array.prototype) return `Bytes(${(value as Uint8Array).join()})`;
}

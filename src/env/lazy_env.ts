import type { Env } from "./env_object.ts";
import { loadEnv } from "./load_env.ts";
import { INSPECT } from "./analysis/mask_record.ts";

let loaded: Env | undefined;
const target = (): Env => loaded ??= loadEnv();

/**
 * The result of `loadEnv()`, which runs when this is first used. Importing it reads nothing.
 *
 * @example
 * ```ts
 * import { env } from "@coryl/coryl";
 *
 * // Needs --allow-read and --allow-env.
 * console.log(env.get("PORT", { type: "int", default: 8080 }));
 * ```
 */
export const env: Env = new Proxy(
  // Inspecting a proxy passes its traps by, so its target must answer for it.
  Object.create({ [INSPECT]: () => target() }),
  {
    get(_, key) {
      const value = Reflect.get(target(), key);
      return typeof value === "function" ? value.bind(target()) : value;
    },
    has: (_, key) => Reflect.has(target(), key),
    ownKeys: () => Reflect.ownKeys(target()),
    getOwnPropertyDescriptor(_, key) {
      const descriptor = Reflect.getOwnPropertyDescriptor(target(), key);
      return descriptor && { ...descriptor, configurable: true };
    },
    set: () => false,
    defineProperty: () => false,
    deleteProperty: () => false,
  },
);

import type { Coryl } from "./coryl.ts";
import type { Registry } from "../resource/registry.ts";

/** Each app enters itself here. It is kept off the class, so that it is no part of the public API. */
export const registries: WeakMap<Coryl, Registry> = new WeakMap();

/** An app's registry, for the command line. */
export function registryOf(app: Coryl): Registry {
  return registries.get(app)!;
}

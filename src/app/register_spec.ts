import { addAssetsSpec } from "../assets/assets.ts";
import { addCacheSpec } from "../cache/caches.ts";
import { addConfigSpec } from "../config/configs.ts";
import { invalidArgument } from "../core/errors.ts";
import { checkSpec } from "../resource/check_spec.ts";
import type { Registry } from "../resource/registry.ts";
import { Resource } from "../resource/resource.ts";
import type { ResourceSpec } from "../resource/resource_spec.ts";

/** Registers a path or a spec given in code. */
export function registerDefinition(
  registry: Registry,
  name: string,
  definition: string | ResourceSpec,
  replace?: boolean,
): Resource {
  const spec = checkSpec(definition, (problem, remedy) => {
    throw invalidArgument(`The resource ${JSON.stringify(name)} ${problem}`, remedy);
  });
  return registerSpec(registry, name, spec, replace);
}

/** Registers a checked spec as the class that its role calls for. */
export function registerSpec(
  registry: Registry,
  name: string,
  spec: ResourceSpec,
  replace?: boolean,
): Resource {
  const { role = "resource" } = spec;
  const options = { ...spec, replace };
  if (role === "config") return addConfigSpec(registry, name, options);
  if (role === "cache") return addCacheSpec(registry, name, options);
  if (role === "assets") return addAssetsSpec(registry, name, options);
  return registry.add({ ...options, name, role }, (context) => new Resource(context));
}

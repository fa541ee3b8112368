import { Namespace } from "../namespace.ts";
import type { Registry } from "../registry.ts";
import { Resource } from "../resource.ts";
import type { ResourceOptions, ResourceSpec } from "../resource_spec.ts";

/** An app's caches. */
export class Caches extends Namespace<Resource> {
  /**
   * An app makes its own namespaces.
   *
   * @internal
   */
  constructor(registry: Registry) {
    super(registry, "cache");
  }
}

/** Registers what a spec or a manifest's entry declares. */
export function addCacheSpec(
  registry: Registry,
  name: string,
  spec: ResourceSpec & ResourceOptions,
): Resource {
  return registry.add(
    { ...spec, name, role: "cache", kind: "directory" },
    (context) => new Resource(context),
  );
}

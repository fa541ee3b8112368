import { Namespace } from "../namespace.ts";
import type { Registry } from "../registry.ts";
import { Resource } from "../resource.ts";
import type { ResourceOptions, ResourceSpec } from "../resource_spec.ts";

/** An app's assets. */
export class Assets extends Namespace<Resource> {
  /**
   * An app makes its own namespaces.
   *
   * @internal
   */
  constructor(registry: Registry) {
    super(registry, "assets");
  }
}

/** Registers what a spec or a manifest's entry declares. */
export function addAssetsSpec(
  registry: Registry,
  name: string,
  spec: ResourceSpec & ResourceOptions,
): Resource {
  return registry.add(
    { ...spec, name, role: "assets", kind: "directory" },
    (context) => new Resource(context),
  );
}

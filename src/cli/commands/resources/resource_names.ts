import { registryOf } from "../../../app/registry_of.ts";
import type { ResourceRole } from "../../../resource/resource_spec.ts";
import { type AppFlags, openApp } from "../open_app.ts";

/** The names that the manifest gives to resources of one role, for a shell to complete. */
export async function resourceNames(flags: AppFlags, role: ResourceRole): Promise<string[]> {
  return registryOf(await openApp(flags, () => {})).names(role);
}

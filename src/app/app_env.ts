import type { Env } from "../env/env_object.ts";
import { type LoadEnvOptions, loadEnvUnder } from "../env/load_env.ts";
import type { EnvSchema } from "../env/schema/env_schema.ts";
import { CorylUnsafePathError } from "../core/errors.ts";
import { unsupported } from "../runtime/io_error.ts";
import { absolutePath } from "../runtime/paths.ts";
import type { RequiredPermission } from "./permissions.ts";
import type { Registry } from "../resource/registry.ts";

/** Loads `.env` files under an app's root, and reports each permission that this needed. */
export function loadAppEnv<Schema extends EnvSchema>(
  registry: Registry,
  options: LoadEnvOptions<Schema>,
  onNeed: (need: RequiredPermission) => void,
): Env<Schema> {
  const root = registry.root("resource", { label: "the env file" });
  const { fs, paths } = root;
  // The engine is synchronous, and only the local disk can be read that way.
  if (!fs.local) throw unsupported(fs.name, "load .env files with app.env()");

  function guard(path: string): void {
    const target = absolutePath(fs, path);
    if (!paths.contains(root.path, target)) {
      throw new CorylUnsafePathError(`The file ${target} is outside the app's root`, {
        remedy: "Move it inside, or load it with loadEnv.",
      });
    }
    root.child(paths.below(root.path, target)).resolve("read");
    if (target !== root.path) onNeed({ name: "read", target });
  }

  // Spreading would hide a path that was passed in place of the options.
  const isPath = typeof options === "string" || options instanceof URL || Array.isArray(options);
  return loadEnvUnder(
    { root: root.path, guard, onVariable: (target) => onNeed({ name: "env", target }) },
    isPath ? options : { onWarning: registry.onWarning, ...options },
  );
}

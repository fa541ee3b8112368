// Deno resolves every import of a process by the configuration that it started with, and an
// installed command starts with none. So a second Deno is asked what the project's own would do.

import { nodeBuiltin, promised } from "./node_builtin.ts";
import { runtime } from "./runtime.ts";

/** The part of what `deno info --json` prints that is read here. */
interface ModuleGraph {
  readonly modules: readonly {
    readonly specifier: string;
    readonly dependencies?: readonly {
      readonly specifier: string;
      readonly isDynamic?: boolean;
      readonly code?: { readonly specifier?: string; readonly error?: string };
    }[];
  }[];
  readonly redirects: Readonly<Record<string, string>>;
}

/** Where the imports of a module, and of all that it imports, lead in its own project. */
export interface ProjectImports {
  /** What the project's files import from a registry, in the versions of its lock file. */
  readonly packages: readonly string[];
  readonly usesNodeModules: boolean;
  /** Runs `work`, and meanwhile resolves imports as the project does. */
  during<Result>(work: () => Promise<Result>): Promise<Result>;
}

/**
 * Returns nothing unless this is a Deno that has module hooks, and may start a copy of itself.
 * Throws for an import that the project cannot resolve either. Changes no file of the project.
 */
export async function projectImports(
  url: string,
  hasPackageJson: boolean,
): Promise<ProjectImports | undefined> {
  if (runtime.name !== "deno" || runtime.isCompiled || !runtime.isGranted("run")) return undefined;
  const { registerHooks } = nodeBuiltin("node:module");
  if (!registerHooks) return undefined;
  const graph = await moduleGraph(url, hasPackageJson);
  if (!graph) return undefined;
  const targets = new Map<string, string>();
  for (const { specifier: parent, dependencies = [] } of graph.modules) {
    for (const { specifier, isDynamic, code } of parent.startsWith("file:") ? dependencies : []) {
      if (code?.error && !isDynamic) throw new Error(code.error);
      const target = code?.specifier;
      if (target) targets.set(`${parent} ${specifier}`, graph.redirects[target] ?? target);
    }
  }
  return {
    packages: [...new Set(targets.values())].filter((target) => !target.startsWith("file:")),
    usesNodeModules: [...targets.values()].some((target) => target.includes("/node_modules/")),
    async during(work) {
      const hooks = registerHooks({
        resolve: (specifier, context, next) =>
          next(
            targets.get(`${context.parentURL?.split("?")[0]} ${specifier}`) ?? specifier,
            context,
          ),
        // Without this hook, Deno resolves the whole graph by itself first.
        load: (url, context, next) => next(url, context),
      });
      return await work().finally(() => hooks.deregister());
    },
  };
}

async function moduleGraph(url: string, hasPackageJson: boolean): Promise<ModuleGraph | undefined> {
  const file = nodeBuiltin("node:url").fileURLToPath(url);
  const options = { cwd: nodeBuiltin("node:path").dirname(file), maxBuffer: Infinity };
  const { execFile } = nodeBuiltin("node:child_process");
  // Left to its configuration, Deno would fill vendor/ and node_modules/, and rewrite deno.lock.
  const readOnly = ["--vendor=false", `--node-modules-dir=${hasPackageJson ? "manual" : "none"}`];
  const info = (lockFlag: string): Promise<string> =>
    promised((done) =>
      execFile(Deno.execPath(), ["info", "--json", ...readOnly, lockFlag, file], options, done)
    );
  // Any other complaint of the lock file, such as a wrong checksum, must not be got around.
  const printed = await info("--frozen")
    .catch((error) => /lockfile is out of date/.test(error.message) ? info("--no-lock") : undefined)
    .catch(() => undefined);
  return printed && JSON.parse(printed);
}

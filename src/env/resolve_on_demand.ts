import { type EnvHost, systemHost } from "./host.ts";
import type { ResolveOptions } from "./options.ts";
import type { Parts } from "./resolve/load.ts";
import { runEngine } from "./resolve/run_engine.ts";
import type { EnvResult } from "./result.ts";

const IMPORTS: { [Name in keyof Parts]: () => Promise<Parts[Name]> } = {
  extras: () => import("./resolve/extras.ts"),
  json: async () => (await import("../formats/json.ts")).json,
  toml: async () => (await import("../formats/toml.ts")).toml,
  yaml: async () => (await import("../formats/yaml.ts")).yaml,
};

const imported: Partial<Parts> = {};

/**
 * Gives what `resolveEnv` does, but imports a parser only when a file needs it. The engine is
 * synchronous, so it then starts again: `host` must give the same content for a second read.
 */
export async function resolveEnvOnDemand(
  options: ResolveOptions,
  host: EnvHost = systemHost(),
): Promise<EnvResult> {
  while (true) {
    let wanted: keyof Parts | undefined;
    try {
      return runEngine(options, host, (name) => {
        const part = imported[name];
        if (part) return part as Parts[typeof name];
        wanted = name;
        throw new Error(`The ${name} part is not imported yet`);
      });
    } catch (error) {
      if (!wanted) throw error;
      Object.assign(imported, { [wanted]: await IMPORTS[wanted]() });
    }
  }
}

import { type EnvHost, systemHost } from "./engine/host.ts";
import type { ResolveOptions } from "./engine/options.ts";
import type { Parts } from "./engine/load.ts";
import { runEngine } from "./engine/run_engine.ts";
import type { EnvResult, EnvText } from "./engine/result.ts";

const IMPORTS: { [Name in keyof Parts]: () => Promise<Parts[Name]> } = {
  extras: () => import("./engine/extras.ts"),
  json: async () => (await import("../formats/json/json.ts")).json,
  toml: async () => (await import("../formats/toml/toml.ts")).toml,
  yaml: async () => (await import("../formats/yaml/yaml.ts")).yaml,
};

const imported: Partial<Parts> = {};

async function importPart(name: keyof Parts): Promise<void> {
  Object.assign(imported, { [name]: await IMPORTS[name]() });
}

/** The text of a load, and the way to the rest of it. */
export interface LazyEnvResult extends EnvText {
  /** The whole result, once the code for it is imported. */
  inspect(): Promise<EnvResult>;
}

/**
 * Runs the engine, and imports each part of it only when a file needs it. The engine is
 * synchronous, so it then starts again: `host` must give the same content for a second read.
 */
export async function resolveTextOnDemand(
  options: ResolveOptions,
  host: EnvHost = systemHost(),
): Promise<LazyEnvResult> {
  while (true) {
    let wanted: keyof Parts | undefined;
    try {
      const resolution = runEngine(options, host, (name) => {
        const part = imported[name];
        if (part) return part as Parts[typeof name];
        wanted = name;
        throw new Error(`The ${name} part is not imported yet`);
      });
      const { values, diagnostics, ok, files } = resolution;
      const inspect = () => importPart("extras").then(() => resolution.inspect());
      return { values, diagnostics, ok, files, inspect };
    } catch (error) {
      if (!wanted) throw error;
      await importPart(wanted);
    }
  }
}

/** Gives what `resolveEnv` does, but imports the parser of a format only when a file needs it. */
export async function resolveEnvOnDemand(
  options: ResolveOptions,
  host: EnvHost = systemHost(),
): Promise<EnvResult> {
  await importPart("extras");
  return (await resolveTextOnDemand(options, host)).inspect();
}

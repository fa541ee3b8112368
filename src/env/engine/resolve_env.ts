import type { EnvHost } from "../host/env_host.ts";
import type { ResolveOptions } from "../options/options.ts";
import { type LoadPurpose, type PurposeRules, PURPOSES } from "../options/purposes.ts";
import { applyExamples } from "./apply_examples.ts";
import type { EnvResult } from "./result/result.ts";
import { runStages } from "./run_stages.ts";

/** Loads an environment, synchronously. Bad input is returned as diagnostics, and never thrown. */
export function resolveEnv(
  purpose: LoadPurpose,
  options: ResolveOptions,
  host: EnvHost,
): EnvResult {
  const { findsExample }: PurposeRules = PURPOSES[purpose];
  const readsExample = options.example || options.isCommand || findsExample;
  return runStages(purpose, options, host, readsExample ? applyExamples : undefined);
}

import { FORMATS } from "../../formats/formats.ts";
import type { EnvHost } from "./host.ts";
import type { ResolveOptions } from "./options.ts";
import * as extras from "./extras.ts";
import type { Parts } from "./load.ts";
import { runEngine } from "./run_engine.ts";
import type { EnvResult } from "./result.ts";

const PARTS: Parts = { ...FORMATS, extras };

/** Runs the whole engine, synchronously. Bad input ends in diagnostics, and is never thrown. */
export function resolveEnv(options: ResolveOptions, host: EnvHost): EnvResult {
  return runEngine(options, host, (name) => PARTS[name]).inspect();
}

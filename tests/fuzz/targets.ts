import { targets as durations } from "./duration_targets.ts";
import { targets as encryption } from "./encryption_targets.ts";
import { targets as env } from "./env_targets.ts";
import { targets as formats } from "./format_targets.ts";
import { targets as leaks } from "./leak_targets.ts";

/** Every property that the fuzzer runs, by name. */
export const targets = { ...env, ...encryption, ...leaks, ...formats, ...durations };

import { denoRuntime } from "./deno_driver.ts";
import type { Runtime } from "./driver.ts";
import { nodeRuntime } from "./node_driver.ts";

/** The driver of the runtime that runs this program. Creating it needs no permission. */
export const runtime: Runtime = typeof Deno === "undefined" ? nodeRuntime() : denoRuntime();

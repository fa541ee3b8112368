import type * as NodeFs from "node:fs";

/** `node:fs`, which Deno and Node both have. An import would slow every program's start. */
export function nodeFs(): typeof NodeFs {
  type WithProcess = { process: { getBuiltinModule(name: "node:fs"): typeof NodeFs } };
  return (globalThis as unknown as WithProcess).process.getBuiltinModule("node:fs");
}

/** The POSIX name of a failure, such as `"ENOENT"`. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === "string" && /^E[A-Z]+$/.test(code) ? code : undefined;
}

/** Blocks the thread. */
export function pause(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

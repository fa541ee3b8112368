import type * as NodeFs from "node:fs";
import type * as NodePath from "node:path";
import type * as NodeUrl from "node:url";

// An import of these would slow the start of every program that only reads its environment.
function builtin<Module>(name: string): Module {
  type WithProcess = { process: { getBuiltinModule(name: string): Module } };
  return (globalThis as unknown as WithProcess).process.getBuiltinModule(name);
}

/** `node:fs`, which Deno and Node both have, loaded on first use. */
export function nodeFs(): typeof NodeFs {
  return builtin("node:fs");
}

/** `node:path`, loaded on first use. */
export function nodePath(): typeof NodePath {
  return builtin("node:path");
}

/** `node:url`, loaded on first use. */
export function nodeUrl(): typeof NodeUrl {
  return builtin("node:url");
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

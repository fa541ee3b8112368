interface NodeBuiltins {
  "node:async_hooks": typeof import("node:async_hooks");
  "node:buffer": typeof import("node:buffer");
  "node:child_process": typeof import("node:child_process");
  "node:crypto": typeof import("node:crypto");
  "node:fs": typeof import("node:fs");
  "node:inspector": typeof import("node:inspector");
  "node:module": typeof import("node:module");
  "node:os": typeof import("node:os");
  "node:tty": typeof import("node:tty");
  "node:url": typeof import("node:url");
  "node:util": typeof import("node:util");
  "node:v8": typeof import("node:v8");
  "node:zlib": typeof import("node:zlib");
}

/**
 * Loads a `node:` module synchronously, on any runtime. Call it where the module is needed: a
 * static import would slow the start of every Deno program.
 */
export function nodeBuiltin<Name extends keyof NodeBuiltins>(name: Name): NodeBuiltins[Name] {
  // deno-lint-ignore no-process-global -- importing node:process is the cost that this avoids.
  return process.getBuiltinModule(name) as NodeBuiltins[Name];
}

import type { TestContext as NodeTestContext } from "node:test";
import { nodeBuiltin } from "../runtime/node_builtin.ts";
import { runtime } from "../runtime/runtime.ts";

/**
 * The options and the context of a test: `Deno.test`'s on Deno, and a plain few elsewhere.
 *
 * @internal
 */
export type TestTypes = typeof globalThis extends
  { Deno: { test(options: infer Options, fn: (context: infer Context) => Promise<void>): void } }
  ? { options: Partial<Options>; context: Context }
  : {
    options: { name?: string; ignore?: boolean; only?: boolean; timeout?: number };
    context: { readonly name: string };
  };

/** Runs one named part of a suite, which passes or fails by itself. */
export type RunStep = (
  name: string,
  fn: () => void | Promise<void>,
  options?: { readonly ignore?: boolean },
) => Promise<void>;

/** Registers a test with `Deno.test` on Deno, and with `node:test` on Node and Bun. */
export function registerTest(
  name: string,
  fn: (context: TestTypes["context"]) => Promise<void>,
  options: TestTypes["options"] = {},
): void {
  if (runtime.name === "deno") return Deno.test({ ...options, name, fn });
  const { ignore: skip, only, timeout } = options;
  nodeBuiltin("node:test").test(name, { skip, only, timeout }, (context) => fn(context as never));
}

/** Registers a test that is made of steps. */
export function registerSuite(name: string, run: (step: RunStep) => Promise<void>): void {
  registerTest(name, (context) =>
    run(async (name, fn, { ignore } = {}) => {
      if (runtime.name === "deno") await context.step({ name, fn, ignore });
      else await (context as unknown as NodeTestContext).test(name, { skip: ignore }, () => fn());
    }));
}

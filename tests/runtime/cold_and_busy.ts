import assert from "node:assert/strict";
import { CALLS_BEFORE_BUSY, nodeBuiltinOnceBusy } from "../../src/runtime/node_builtin.ts";

/**
 * Runs `check` without the `node:` modules that a busy program loads, and then with them. There is
 * no way back, so a file has only one such test, and no busy one before it.
 */
export async function coldAndBusy(check: () => unknown): Promise<void> {
  await check();
  assert.equal(nodeBuiltinOnceBusy("node:fs"), undefined);
  for (let call = 0; call < CALLS_BEFORE_BUSY; call++) nodeBuiltinOnceBusy("node:fs");
  assert.ok(nodeBuiltinOnceBusy("node:fs"));
  await check();
}

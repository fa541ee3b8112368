import assert from "node:assert/strict";
import { backoffMs, retry, retrySync } from "../../src/core/retry.ts";
import { yieldEvery } from "../../src/core/sleep.ts";

const QUICK = { firstDelayMs: 1, maxDelayMs: 2 };

for (const repeat of [retry, retrySync] as (typeof retry)[]) {
  Deno.test(`${repeat.name} returns the first good result, or the last one`, async () => {
    let calls = 0;
    const retryIf = (count: number) => count < 3;
    assert.equal(await repeat(() => ++calls, { ...QUICK, retryIf }), 3);
    calls = 0;
    assert.equal(await repeat(() => ++calls, { ...QUICK, retryIf, maxAttempts: 2 }), 2);
    calls = 0;
    assert.equal(await repeat(() => ++calls, { ...QUICK, retryIf, timeoutMs: 0 }), 1);
  });

  Deno.test(`${repeat.name} retries only the chosen errors, and throws the last`, async () => {
    const attempt = async (messages: string[]) =>
      await repeat(() => assert.fail(messages.shift()), {
        ...QUICK,
        maxAttempts: 3,
        retryOnError: (error) => /busy/.test(String(error)),
      });
    await assert.rejects(attempt(["busy 1", "busy 2", "busy 3", "busy 4"]), /busy 3/);
    await assert.rejects(attempt(["busy 1", "broken", "busy 3"]), /broken/);
  });

  Deno.test(`${repeat.name} stops at a signal, and cuts a delay short at the timeout`, async () => {
    const abort = new AbortController();
    const options = { ...QUICK, retryIf: () => true, signal: abort.signal };
    await assert.rejects(async () => await repeat(() => abort.abort("stop"), options), /stop/);
    const slow = { firstDelayMs: 1e9, maxDelayMs: 1e9, timeoutMs: 5, retryIf: () => true };
    assert.equal(await repeat(() => "last", slow), "last");
  });
}

Deno.test("a backoff doubles up to its limit, with jitter", () => {
  for (const [attempt, longest] of [[1, 100], [2, 200], [3, 300], [5000, 300]]) {
    const delay = backoffMs(attempt, { firstDelayMs: 100, maxDelayMs: 300 });
    assert.ok(delay >= longest / 2 && delay <= longest, `${delay} after attempt ${attempt}`);
  }
});

Deno.test("yieldEvery lets a timer run inside a long loop", async () => {
  const events: unknown[] = [];
  const step = yieldEvery(2, (count) => events.push(count));
  setTimeout(() => events.push("timer"));
  for (let count = 0; count < 5; count++) await step();
  assert.deepEqual(events, [2, "timer", 4]);
});

import assert from "node:assert/strict";
import { parseDuration } from "../../src/core/parse_duration.ts";

Deno.test("parseDuration reads seconds and units", () => {
  const durations = [1.5, -1, Infinity, "500ms", "1.5s", " 1m 30s ", "1d1h1m1s", "2w"];
  assert.deepEqual(
    durations.map((duration) => parseDuration(duration, "ttl")),
    [1500, -1000, Infinity, 500, 1500, 90_000, 90_061_000, 1_209_600_000],
  );
});

Deno.test("parseDuration refuses what it would have to guess, and names the option", () => {
  for (const duration of ["", "60", "1M", "1,5s", "-1s", "1s!", "s", NaN, null, true]) {
    assert.throws(() => parseDuration(duration as never, "ttl"), /Cannot read ttl /);
  }
});

import * as fc from "fast-check";
import { targets } from "../fuzz/env_targets.ts";

Deno.test("the dotenv dialect equals parse of the npm package", async () => {
  await fc.assert(targets["env dotenv dialect"], { seed: 18, numRuns: 5000 });
});

Deno.test("parse reads back whatever stringify writes", async () => {
  await fc.assert(targets["env stringify"], { seed: 18, numRuns: 1000 });
});

Deno.test("arithmetic equals that of big integers", async () => {
  await fc.assert(targets["env arithmetic"], { seed: 18, numRuns: 300 });
});

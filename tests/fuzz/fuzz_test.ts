import * as fc from "fast-check";
import { targets } from "./targets.ts";

for (const [name, property] of Object.entries(targets)) {
  Deno.test(`fuzz: ${name}`, () => fc.assert(property, { seed: 20261220, numRuns: 300 }));
}

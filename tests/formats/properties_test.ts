import * as fc from "fast-check";
import { targets } from "../fuzz/format_targets.ts";

for (const [name, property] of Object.entries(targets)) {
  Deno.test(name, () => fc.assert(property, { seed: 20261220, numRuns: 250 }));
}

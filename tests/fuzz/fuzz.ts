// Usage: deno task fuzz [SECONDS-FOR-EACH-TARGET] [NAME-PART] [SEED]
import * as fc from "fast-check";
import { targets } from "./targets.ts";

const BATCH = 200;

const [seconds = "10", namePart = "", firstSeed = String(Date.now() % 2 ** 30)] = Deno.args;
const chosen = Object.entries(targets).filter(([name]) => name.includes(namePart));
if (chosen.length === 0) throw new Error(`No such target. Choose from: ${Object.keys(targets)}`);

console.log(`seed ${firstSeed}`);
for (const [name, property] of chosen) {
  // Named first, so that a hang shows where it is.
  Deno.stdout.writeSync(new TextEncoder().encode(`${name}: `));
  const end = performance.now() + Number(seconds) * 1000;
  let batches = 0;
  try {
    do await fc.assert(property, { seed: Number(firstSeed) + batches++, numRuns: BATCH }); while (
      performance.now() < end
    );
    console.log(`${batches * BATCH} inputs, ok`);
  } catch (error) {
    console.log(error);
    Deno.exitCode = 1;
  }
}

// Runs Coryl beside its peers and prints a Markdown table. Usage: deno task bench [NAME-PART]
import { cpus } from "node:os";
import * as caches from "./caches.ts";
import * as env from "./env.ts";
import * as growth from "./growth.ts";
import * as hits from "./hits.ts";
import type { Row } from "./measure.ts";

const BENCHMARKS: Readonly<Record<string, () => AsyncGenerator<Row>>> = {
  "env-parse": env.parse,
  "env-commands": env.commands,
  "cache-files": caches.files,
  "cache-sqlite": caches.sqlite,
  "cache-redis": caches.redis,
  "memoize": hits.memoized,
  "config": hits.config,
  "growth-env": growth.env,
  "growth-caches": growth.caches,
  "growth-eviction": growth.eviction,
};

function show(amount: number, unit: Row["unit"] = "ms"): string {
  const [scale, name] = unit === "bytes"
    ? [2 ** -20, "MiB"]
    : amount < 0.001
    ? [1e6, "ns"]
    : amount < 1
    ? [1e3, "µs"]
    : [1, "ms"];
  return `${Number((amount * scale).toPrecision(3))} ${name}`;
}

const chosen = Object.entries(BENCHMARKS).filter(([name]) => name.includes(Deno.args[0] ?? ""));
if (chosen.length === 0) throw new Error(`Choose from: ${Object.keys(BENCHMARKS).join(", ")}`);

console.log(
  `Deno ${Deno.version.deno}, ${Deno.build.target}, ${cpus().length} × ${cpus()[0].model}\n`,
);
console.log("| Work | Coryl | Beside | Which takes | Ratio | Target | Met |");
console.log("| --- | --: | --- | --: | --: | --: | --- |");
for (const [, benchmark] of chosen) {
  for await (const { work, against, ours, theirs, target, unit } of benchmark()) {
    const ratio = ours / theirs;
    const met = target === undefined ? "" : ratio <= target ? "yes" : "**no**";
    const cells = [
      work,
      show(ours, unit),
      against,
      show(theirs, unit),
      ratio.toFixed(2),
      target ?? "",
      met,
    ];
    console.log(`| ${cells.join(" | ")} |`);
  }
}

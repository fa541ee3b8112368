import assert from "node:assert/strict";
import { lines, resolve } from "./helpers.ts";

Deno.test("a result records each path and variable that the load consulted", () => {
  const files = { ".env": lines("#@import gone mode=ifexist", "A=$B"), ".env.dev": "C=1" };
  const result = resolve(files, { mode: "dev", spec: false, env: { ENVO_DEFAULT_GROUP: "g" } });
  result.variable("LATER");
  const { paths, variables, listsVariables } = result.lookups;
  assert.deepEqual(Object.fromEntries(paths), {
    "/app/.env": "file",
    "/app/.env.local": "missing",
    "/app/.env.dev": "file",
    "/app/.env.dev.local": "missing",
    "/app/gone": "missing",
  });
  assert.deepEqual([[...variables], listsVariables], [
    ["ENVO_DEFAULT_GROUP", "A", "B", "C"],
    false,
  ]);
});

Deno.test("a source keeps its syntax node, and a node leads to its sources", () => {
  const result = resolve({
    ".env": lines("#@import db prefix=A_", "#@import db prefix=B_", "#@if 0", "X=1", "#@endif"),
    db: lines("# The host.", "HOST=h"),
  });
  const [main, db] = result.files;
  const source = result.variable("B_HOST")!.source!;
  assert.equal(source.written!.entry, db.tree!.nodes[1]);
  assert.deepEqual([source.written!.file.name, source.written!.prefix], ["db", "B_"]);
  assert.deepEqual(result.sourcesOf(db.entries[0]).map(({ key }) => key), ["A_HOST", "B_HOST"]);
  assert.deepEqual(result.sourcesOf(main.entries[0]), []);
  assert.ok(!JSON.stringify({ ...source }).includes("The host"));
});

Deno.test("a result keeps the order of keys, however many there are", () => {
  const keys = ["__proto__", ...Array.from({ length: 300_000 }, (_, number) => `K${number}`)];
  const result = resolve(keys.map((key) => `${key}=${key}`).join("\n"), { processEnv: "none" });
  assert.ok(
    Object.entries(result.values).every(([key, text], i) => key === keys[i] && text === key),
  );
  assert.deepEqual([result.variable("K-1"), Object.keys(result.values).length], [
    undefined,
    keys.length,
  ]);
});

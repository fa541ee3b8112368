// setText and entries, which a tool's own commands share with coryl's.
import assert from "node:assert/strict";
import { z } from "zod";
import { failure, site } from "../app_helpers.ts";
import { coryl } from "../helpers.ts";

const MANIFEST = `[resources.s]
role = "config"
path = "s.yaml"
defaults = { jobs = 1, ports = [1], token = "hunter2" }
env_map = { CORYL_TEST_NAME = "name" }
`;

Deno.test("setText and entries give what config set and config list do", async () => {
  const files = { "app.toml": MANIFEST, "s.yaml": "python: 3.9\nname: a\n" };
  using ours = site(files);
  using theirs = site(files);
  await ours.app.loadManifest("app.toml");
  const config = ours.app.configs.get("s");
  const run = (...args: string[]) => coryl(["config", ...args], { cwd: theirs.root });
  const texts = [["python", "3.10"], ["name", "12"], ["ports", "2,3"], ["db.password", "hunter3"]];
  for (const [key, text] of texts) {
    assert.deepEqual(await config.setText(key, text), { key, hidden: false, followers: [] });
    await run("set", "s", key, text);
  }
  const expected = 'python: 3.10\nname: "12"\nports:\n  - 2\n  - 3\ndb:\n  password: hunter3\n';
  assert.deepEqual([ours.read("s.yaml"), theirs.read("s.yaml")], [expected, expected]);
  const entries = await config.entries();
  assert.deepEqual(entries, await Promise.all(entries.map(({ key }) => config.explain(key))));
  const listed = (await run("list", "s", "--json")).stdout.replaceAll(theirs.root, ours.root);
  assert.deepEqual(JSON.parse(listed).keys, entries);
  const table = (await run("list", "s")).stdout;
  assert.match(table, /^db\.password +file +s\.yaml:7 +"\*{8}"$/m);
  assert.doesNotMatch(listed + table, /hunter/);
  assert.deepEqual((await config.entries("db")).map(({ key }) => key), ["db.password"]);
  await failure("MISSING_KEY", () => config.entries("bd"));
  await failure("INVALID_VALUE", () => config.setText("jobs", "007"), /not a number/);
  await failure("INVALID_ARGUMENT", () => config.setText("jobs", 7 as never));
  await failure("INVALID_ARGUMENT", () => config.setText("jobs", "7", { type: "int" as never }));
  await config.setText("jobs", "007", { type: "string" });
  assert.equal(await config.get("jobs"), "007");
});

Deno.test("setText takes the reading that the schema asks for", async () => {
  using place = site({ "s.json": '{"limit": 1, "format": 5}' });
  const schema = z.object({
    name: z.string().optional(),
    quiet: z.boolean().default(false),
    ports: z.array(z.number()).default([]),
    limit: z.union([z.number(), z.literal("auto")]),
    format: z.string(),
  });
  const config = place.app.configs.add("s", "s.json", { schema });
  assert.deepEqual((await config.entries()).map(({ value }) => value), [1, 5]);
  const texts = { format: "webm", name: "123", quiet: "yes", ports: "1,2", limit: "auto" };
  for (const [key, text] of Object.entries(texts)) await config.setText(key, text);
  assert.deepEqual(await config.load(), { ...texts, quiet: true, ports: [1, 2] });
  await config.setText("unnamed", "1");
  await failure("INVALID_VALUE", () => config.setText("unnamed", "x"), /not a number/);
  await failure("INVALID_VALUE", () => config.setText("limit", "many"));
  await failure("INVALID_VALUE", () => config.setText("quiet", "perhaps"));
});

Deno.test("setText says when a higher layer hides its value", async () => {
  using place = site();
  const options = { envMap: { JOBS: "jobs" }, env: { JOBS: "9" } };
  const config = place.app.configs.layered("s", "s.json", options);
  assert.equal((await config.setText("jobs", "5")).hidden, true);
  assert.equal((await config.setText("other", "5")).hidden, false);
  assert.deepEqual(place.warnings.map(({ message }) => message), [
    "jobs still takes its value from the variable JOBS",
  ]);
});

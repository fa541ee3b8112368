import assert from "node:assert/strict";
import { z } from "zod";
import type {
  ConfigResource,
  LayeredConfigResource,
  PartialConfig,
  StandardSchema,
} from "../../mod.ts";
import { failure, site } from "../app_helpers.ts";

const MANIFEST = `[resources.s]\nrole = "config"\npath = "s.toml"\nenv_files = [".env"]\nversion = 1
[[resources.s.migrations]]\nfrom = 0\nto = 1\nrename = { old = "port" }\n`;
const schema = z.object({ port: z.number(), maxRetries: z.number().default(1) });

Deno.test("configs.get with a schema types and validates a manifest's config", async () => {
  using place = site({ "app.toml": MANIFEST, "s.toml": "old = 1\n", ".env": "MAX_RETRIES=3" });
  await place.app.loadManifest("app.toml");
  const plain = place.app.configs.get("s");
  const typed = place.app.configs.get("s", { schema });
  await failure("MISSING_KEY", () => typed.load(), /port/);
  await typed.migrate();
  const port: number = await typed.get("port");
  assert.deepEqual([port, await typed.load()], [1, { port: 1, maxRetries: 3 }]);
  assert.deepEqual(await plain.load(), { version: 1, port: 1, max_retries: 3 });
  // @ts-expect-error The port is a number.
  await failure("INVALID_VALUE", () => typed.set("port", "high"));

  const [changed, failed] = [Promise.withResolvers<number>(), Promise.withResolvers<Error>()];
  using watch = typed.onChange((now) => changed.resolve(now.port), {
    debounce: "10ms",
    onError: failed.resolve,
  });
  await watch.ready;
  await plain.set("port", "high");
  assert.match((await failed.promise).message, /port is not valid/);
  {
    await using _lock = await plain.lock();
    await typed.set("port", 2);
  }
  assert.equal(await changed.promise, 2);
  await (plain as LayeredConfigResource).override({ port: 3 });
  assert.equal(await typed.get("port"), 3);
});

Deno.test("configs.get keeps a config's own schema for writes, and checks its options", async () => {
  using place = site({ "s.toml": "port = 1\n" });
  const { configs } = place.app;
  const own = configs.add("s", "s.toml", { schema: z.object({ port: z.number().max(9) }) });
  await failure("INVALID_VALUE", () => configs.get("s", { schema }).set("port", 10));
  await failure("INVALID_ARGUMENT", () => configs.get("s", { schema: {} as StandardSchema }));
  await failure("INVALID_ARGUMENT", () => configs.get("s", { shema: schema } as never), /schema/);
  assert.deepEqual(configs.names().map(configs.get, configs), [own]);
});

Deno.test("defaults type the reads of a layered config, and leave it open", async () => {
  using place = site();
  const { configs } = place.app;
  const defaults = { db: { port: 1, hosts: ["a"] }, debug: false, proxy: null, "a.b": 1 };
  const config = configs.layered("s", { path: "s.json", defaults });
  const port: number = await config.get("db.port");
  const host: string | undefined = await config.get("db.hosts[0]");
  const flat: number = await config.get("a.b");
  const { debug }: { debug: boolean } = await config.load();
  // @ts-expect-error The port is a number.
  const wrong: string = await config.get("db.port");
  assert.deepEqual([port, host, flat, debug, wrong], [1, "a", 1, false, 1]);

  // All of this compiled before the type was inferred.
  await config.set("db.user", "me");
  await config.set("debug", "verbose");
  await config.update({ proxy: "p", more: [1] });
  await config.save({ ...await config.load(), theme: "dark" });
  const others = [await config.get("proxy") as string, await config.get("db.user") as string];
  const untyped: [ConfigResource, LayeredConfigResource] = [config, config];
  assert.deepEqual([others, await untyped[0].get("theme")], [["p", "me"], "dark"]);
  type Mode = { mode: "dev" | "live" };
  const named = configs.layered<Mode>("n", "n.json", { defaults: { mode: "dev" } });
  const wanted: LayeredConfigResource<Mode, PartialConfig<Mode>> = configs.layered("w", "w.json", {
    defaults: { mode: "dev" },
  });
  const modes: Mode["mode"][] = [await named.get("mode"), await wanted.get("mode")];
  const parsed = z.object({ port: z.string().transform(Number) });
  const bySchema = configs.layered("z", "z.json", { defaults: { port: "80" }, schema: parsed });
  const number: number = await bySchema.get("port");
  assert.deepEqual([modes, number], [["dev", "dev"], 80]);
});

import assert from "node:assert/strict";
import { z } from "zod";
import type {
  ConfigValue,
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

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true
  : false;
/** Compiles only if the two types are identical. */
const same = <A, B>(proof: Same<A, B>) => proof;

const defaults = { db: { port: 1, hosts: ["a"] }, debug: false, "a.b": 1 };

Deno.test("with typed, a layered config has the type of its defaults", async () => {
  using place = site();
  const { configs } = place.app;
  const config = configs.layered("s", { path: "s.json", defaults, typed: true });
  const port: number = await config.get("db.port");
  const host: string | undefined = await config.get("db.hosts[0]");
  const flat: number = await config.get("a.b");
  assert.deepEqual([port, host, flat], [1, "a", 1]);
  const inline = configs.layered("i", "i.json", { defaults: { on: false, at: "a" }, typed: true });
  await inline.set("on", true);
  const loaded = await inline.load();
  same<typeof loaded, { on: boolean; at: string }>(true);
  assert.deepEqual(loaded, { on: true, at: "a" });
  // @ts-expect-error The port is a number.
  await config.set("db.port", "high");
});

Deno.test("without typed, defaults leave a layered config untyped", async () => {
  using place = site();
  const { configs } = place.app;
  type Table = Record<string, unknown>;
  const untyped = [
    configs.layered("a", { path: "a.json", defaults }),
    configs.layered("b", "b.json", { defaults }),
    configs.layered("c", "c.json", JSON.parse("{}")),
    configs.layered("d", JSON.parse('{"path": "d.json"}')),
  ] as const;
  type Untyped = LayeredConfigResource<Table, PartialConfig<Table>>;
  same<typeof untyped, readonly [Untyped, Untyped, Untyped, Untyped]>(true);
  assert.equal(await untyped[0].get("db.port") as string, 1);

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

  // Brackets and dots count only where a key would otherwise lead nowhere.
  same<ConfigValue<Record<string, string>, "a[0]">, string | undefined>(true);
  same<ConfigValue<{ a: number; [key: string]: number }, "a">, number | undefined>(true);
  same<ConfigValue<{ a: { b: string }; "a.b": number }, "a.b">, string>(true);
  same<ConfigValue<{ "a.b": number }, ["a", "b"]>, undefined>(true);
  same<ConfigValue<{ x: { "a.b": number[][] } }, "x.a.b[0][1]">, number | undefined>(true);
});

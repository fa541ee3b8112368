import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { PROJECT, runScript, tempFolder } from "../helpers.ts";
import { staticImports } from "./source_graph.ts";

// process.getBuiltinModule or a CommonJS package makes Deno start its Node layer, in 30 ms or more.
Deno.test("importing Coryl and a first use of .env, configs and caches need no Node layer", async () => {
  using folder = tempFolder({
    ".env": "A=1\n",
    "settings.json": '{ "port": 80 }',
    "probe.ts": `
      import { Session } from "node:inspector";
      const loaded: string[] = [];
      const session = new Session();
      session.connect();
      session.on("Debugger.scriptParsed", ({ params: { url } }) => {
        if (url.includes("picomatch")) loaded.push(url);
      });
      session.post("Debugger.enable");
      const { getBuiltinModule } = process;
      process.getBuiltinModule = (name: string) => (loaded.push(name), getBuiltinModule(name));

      const { Coryl, loadEnv } = await import(Deno.args[0]);
      const app = new Coryl({ root: new URL(".", import.meta.url) });
      const settings = app.configs.add("settings", "settings.json");
      const values = [loadEnv().A, await settings.get("port"), await settings.get("port")];
      await settings.set("large", "x".repeat(20_000));
      values.push(await settings.get("port"), await settings.get("port"));
      for (const backend of ["files", "sqlite"]) {
        const cache = app.caches.add(backend, backend, { backend });
        await cache.set("a", 2);
        values.push(await cache.get("a"), await cache.remember("b", () => 3));
      }
      const atStart = loaded.splice(0);
      await app.assets.add("all", "assets").glob("*");
      console.log(JSON.stringify({ values, atStart, afterGlob: loaded }));`,
  });
  const args = [`${pathToFileURL(PROJECT).href}mod.ts`];
  const { stdout, stderr } = await runScript(folder.path("probe.ts"), { cwd: folder.root, args });
  assert.equal(stderr, "");
  const { values, atStart, afterGlob } = JSON.parse(stdout);
  assert.deepEqual([values, atStart], [[1, 80, 80, 80, 80, 2, 3, 2, 3], []]);
  assert.match(afterGlob.join(), /picomatch/);
});

Deno.test("the commands that scripts run do not load the table libraries", () => {
  const loadsWidth = (name: string) =>
    staticImports(`src/cli/commands/${name}.ts`).has("string-width");
  const scripted = [
    "env/run/load_command",
    "env/run/run",
    "env/set_unset",
    "env/inspect/get_and_list",
  ];
  assert.deepEqual([...scripted, "config/get", "config/write"].filter(loadsWidth), []);
  assert.ok(loadsWidth("env/inspect/show_command"));
});

Deno.test("./load does not import what reads an example or describes a schema", () => {
  const isUnused = (path: string) =>
    /_examples\.ts$|\/render_|\/describe_schema\.ts$|^src\/workflows\//.test(path);
  assert.deepEqual([...staticImports("src/env/load.ts")].filter(isUnused), []);
  assert.ok([...staticImports("src/env/load_env.ts")].some(isUnused));
});

import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { PROJECT, runScript, tempFolder } from "../helpers.ts";

// Any one node: module or CommonJS package makes Deno start its Node layer, in 30 ms or more.
Deno.test("importing Coryl, loading .env and reading a config need no Node layer", async () => {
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
      const app = new Coryl({ root: "." });
      const settings = app.configs.add("settings", "settings.json");
      const values = [loadEnv().A, await settings.get("port"), await settings.get("port")];
      const atStart = loaded.splice(0);
      await app.assets.add("all", "assets").glob("*");
      console.log(JSON.stringify({ values, atStart, afterGlob: loaded }));`,
  });
  const args = [`${pathToFileURL(PROJECT).href}mod.ts`];
  const { stdout, stderr } = await runScript(folder.path("probe.ts"), { cwd: folder.root, args });
  assert.equal(stderr, "");
  const { values, atStart, afterGlob } = JSON.parse(stdout);
  assert.deepEqual([values, atStart], [[1, 80, 80], []]);
  assert.match(afterGlob.join(), /picomatch/);
});

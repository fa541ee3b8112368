import assert from "node:assert/strict";
import { runScript, tempFolder } from "../helpers.ts";

/** A script that prints its app's flags, or else the result of `work` and its warnings. */
const script = (register: string, work: string) => `
  import { Coryl, permissionFlags } from "@coryl/coryl";
  const warnings = [];
  const app = new Coryl({ onWarning: ({ remedy }) => warnings.push(remedy) });
  const config = ${register};
  const result = Deno.args[0] ? permissionFlags(await app.permissions()) : [await ${work}, warnings];
  console.log(JSON.stringify(result));
`;

async function output(root: string, options: Parameters<typeof runScript>[1]) {
  const { code, stdout, stderr } = await runScript("main.js", { cwd: root, ...options });
  assert.equal(code, 0, stderr);
  return JSON.parse(stdout);
}

Deno.test("migrate works under the printed flags, for a config directly in the root", async () => {
  using folder = tempFolder({
    "s.toml": "version = 1\n",
    "s.toml.backups/v1.toml": "an earlier one",
    "main.js": script(
      'app.configs.add("s", "s.toml", { version: 2 }).migration({ from: 1, to: 2 }, (old) => old)',
      "config.migrate()",
    ),
  });
  const flags = await output(folder.root, { args: ["flags"] });
  const paths = ".s.toml.tmp,s.toml,s.toml.backups,s.toml.lock";
  assert.deepEqual(flags, [`--allow-read=${paths}`, `--allow-write=${paths}`]);
  const fewer = [flags[0], flags[1].replace("s.toml.backups,", "")];
  const denied = await runScript("main.js", { cwd: folder.root, flags: fewer });
  assert.match(denied.stderr, /--allow-write=s\.toml\.backups/);
  assert.equal(folder.read("s.toml"), "version = 1\n");
  for (const backups of [["v1-2.toml", "v1.toml"], ["v1.toml"]]) {
    assert.deepEqual(await output(folder.root, { flags }), [{ version: 2 }, []]);
    assert.deepEqual(folder.files("s.toml.backups"), backups);
    Deno.removeSync(folder.path("s.toml.backups"), { recursive: true });
    folder.write("s.toml", "version = 1\n");
  }
});

Deno.test("envPrefix reads the known keys' variables under a scoped grant", async () => {
  using folder = tempFolder({
    "config/s.toml": "[db]\nmaxSize = 1\nports = [1]\n",
    ".env": "#@import more.env\nUNRELATED=1\n",
    "more.env": "A_NAME=${WHO}\n",
    "main.js": script(
      `app.configs.layered("s", {
        files: ["config/s.toml"], envFiles: [".env"], envPrefix: "A", readonly: true,
      })`,
      "config.load().then(() => config.load())",
    ),
  });
  const env = { A_DB__MAX_SIZE: "2", A_DB__PORTS__0: "3", A_NEW: "4", WHO: "me" };
  const load = (...flags: string[]) => output(folder.root, { env, flags });
  const [read, variables] = await output(folder.root, { args: ["flags"] });
  assert.equal(read, "--allow-read=.env,config/s.toml,more.env");
  assert.equal(variables, "--allow-env=A_DB__MAX_SIZE,A_DB__PORTS,A_NAME,CORYL_EXPORT_SECRET,WHO");
  const config = (maxSize: number, port: number) => ({
    db: { maxSize, ports: [port] },
    name: "me",
  });
  assert.deepEqual(await load(read, variables), [config(2, 1), []]);
  assert.deepEqual(await load(read, "--allow-env=A_*,WHO"), [config(2, 3), []]);
  assert.deepEqual(await load(read, "--allow-env"), [{ ...config(2, 3), new: 4 }, []]);
  assert.deepEqual(await load(read, "--allow-env=A_NAME,CORYL_EXPORT_SECRET,WHO"), [config(1, 1), [
    "Run again with --allow-env=A_DB__MAX_SIZE,A_DB__PORTS",
  ]]);
  const denied = await runScript("main.js", {
    cwd: folder.root,
    flags: ["--allow-read=.env,config/s.toml"],
  });
  assert.match(denied.stderr, /--allow-read=more\.env/);
});

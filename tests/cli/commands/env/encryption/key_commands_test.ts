import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { loadEnv } from "../../../../../mod.ts";
import { lacks, PROJECT, run, runScript } from "../../../../helpers.ts";
import { HEADER, KEYS, PRIVATE_KEY, sealed } from "../../../../secrets/keys.ts";
import { IS_WINDOWS, project } from "../helpers.ts";
import { person } from "./repository.ts";

const ENCRYPTED = `${HEADER}A='${sealed("$hunter2")}' # note\nB="${sealed("${A}!")}"\nC=clear\n`;

function values(cwd: string, privateKey?: string) {
  const { A, B, C } = loadEnv({ cwd, env: {}, privateKey });
  return [A, B, C];
}
const VALUES = ["$hunter2", "$hunter2!", "clear"];

Deno.test("a file that is named twice is rotated once", async () => {
  using app = project({ ".env": ENCRYPTED, ".env.keys": KEYS });
  const { stdout, stderr } = await app.env(["rotate", "-f", ".env", "-f", "./.env"]);
  assert.deepEqual([stdout.match(/^Encrypted/gm), stderr], [["Encrypted"], ""]);
});

Deno.test("rotate encrypts for a new key, and keeps the old one for older commits", async () => {
  using app = project({ ".env": ENCRYPTED, ".env.keys": KEYS });
  assert.match((await app.env(["rotate"])).stdout, /^Encrypted 2 values in \.env for a new key/);
  const [, fresh, old] = /^DOTENV_PRIVATE_KEY=(\w+),(\w+)\n$/.exec(app.read(".env.keys"))!;
  assert.equal(old, PRIVATE_KEY);
  assert.match(
    app.read(".env"),
    /^DOTENV_PUBLIC_KEY="\w{66}"\nA='\S+' # note\nB="\S+"\nC=clear\n$/,
  );
  Deno.removeSync(app.path(".env.keys"));
  assert.deepEqual(values(app.root, fresh), VALUES);
  assert.throws(() => values(app.root, old), /cannot be decrypted/);
});

Deno.test(
  "a rotate that is killed at any step loses no secret",
  { ignore: IS_WINDOWS },
  async () => {
    const source = (path: string) => JSON.stringify(pathToFileURL(join(PROJECT, path)).href);
    const script = `import { runtime } from ${source("src/runtime/runtime.ts")};
    let steps = Number(Deno.env.get("STEPS"));
    const step = () => steps-- === 0 && Deno.kill(Deno.pid, "SIGKILL");
    const rename = runtime.fs.renameSync;
    runtime.fs.renameSync = (...args) => (step(), rename(...args), step(), undefined);
    const { main } = await import(${source("src/cli/main.ts")});
    Deno.exit(await main(["env", "rotate"]));`;
    const states: string[] = [];
    for (let code = 1; code !== 0;) {
      using app = project({ ".env": ENCRYPTED, ".env.keys": KEYS, "kill.js": script });
      const env = { STEPS: String(states.length) };
      ({ code } = await runScript(app.path("kill.js"), { cwd: app.root, env }));
      assert.ok(code === 0 || code === 137, `exit code ${code}`);
      assert.deepEqual(values(app.root), VALUES);
      states.push(
        `${app.read(".env.keys") === KEYS ? "old" : "new"} ${
          app.read(".env") === ENCRYPTED ? "old" : "new"
        }`,
      );
      // The claim of the killed process would hold the next one up for five seconds.
      const claims = app.files().filter((name) => name.includes(".editing/"));
      for (const name of claims) Deno.utimeSync(app.path(name), 0, 0);
      assert.equal((await app.env(["rotate"])).code, 0);
      assert.deepEqual(values(app.root), VALUES);
    }
    assert.deepEqual([...new Set(states)], ["old old", "new old", "new new"]);
  },
);

Deno.test("a recipient unlocks the file, until they are removed", async () => {
  const [first, second] = [await person(), await person()];
  using owner = project({ ".env": ENCRYPTED, ".env.keys": KEYS });
  await owner.env(["recipients", "add", "first", first.key]);
  await owner.env(["recipients", "add", "second@example.com", second.key]);
  const listed = JSON.parse((await owner.env(["recipients", "list", "--json"])).stdout);
  assert.deepEqual(listed, [{ name: "first", key: first.key }, {
    name: "second@example.com",
    key: second.key,
  }]);
  assert.match(
    (await owner.env(["recipients", "add", "alias", first.key])).stderr,
    /first has this key already/,
  );
  const mistaken = await owner.env(["recipients", "add", "third", first.identity]);
  assert.match(mistaken.stderr, /is not an age public key/);
  assert.ok(!mistaken.stderr.includes(first.identity));

  using removed = project({
    ".env": owner.read(".env"),
    "id.txt": `# a comment\n${first.identity}\n`,
  });
  assert.match(
    (await removed.env(["unlock", "--identity", "id.txt"])).stdout,
    /^Unlocked \.env as first/,
  );
  assert.deepEqual(values(removed.root), VALUES);
  if (!IS_WINDOWS) assert.equal(removed.mode(".env.keys"), 0o600);

  assert.match(
    (await owner.env(["recipients", "remove", "first"])).stderr,
    /Change the secrets themselves/,
  );
  removed.write(".env", owner.read(".env"));
  assert.throws(() => values(removed.root), /cannot be decrypted/);
  assert.match(
    (await removed.env(["unlock", "--identity", "id.txt"])).stderr,
    /No recipient has this identity/,
  );
  using staying = project({ ".env": owner.read(".env") });
  await staying.env(["unlock", "--identity", "-"], { stdin: second.identity });
  assert.deepEqual(values(staying.root), VALUES);
});

Deno.test("rotate does not hand the new key to a line that was added without the old one", async () => {
  const line = `# coryl-recipient 1: outsider ${(await person()).key} ${"0".repeat(32)} QUJD\n`;
  using app = project({ ".env": line + ENCRYPTED, ".env.keys": KEYS });
  const { stderr } = await app.env(["rotate"]);
  assert.match(stderr, /\.env:1:1: outsider was not added with/);
  assert.doesNotMatch(stderr, /age1/);
  assert.deepEqual([app.read(".env"), app.read(".env.keys")], [line + ENCRYPTED, KEYS]);
  app.write(".env", line.replace("1:", "2:") + ENCRYPTED);
  assert.match((await app.env(["rotate"])).stderr, /Upgrade Coryl/);
});

Deno.test("the age command opens a recipient line", { ignore: lacks("age") }, async () => {
  using app = project({ ".env": ENCRYPTED, ".env.keys": KEYS });
  await run("age-keygen", ["-o", app.path("id.txt")]);
  const key = (await run("age-keygen", ["-y", app.path("id.txt")])).stdout.trim();
  await app.env(["recipients", "add", "me", key]);
  const stdin = Buffer.from(
    /^# coryl-recipient 1: me .* (\S+)$/m.exec(app.read(".env"))![1],
    "base64",
  );
  assert.equal((await run("age", ["-d", "-i", app.path("id.txt")], { stdin })).stdout, PRIVATE_KEY);
});

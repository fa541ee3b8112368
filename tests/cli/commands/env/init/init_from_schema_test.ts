import assert from "node:assert/strict";
import { join } from "node:path";
import { coryl, denoArgs, lacks, PROJECT, run, tempFolder } from "../../../../helpers.ts";
import { generateKeyPair } from "../../../../../src/secrets/encrypt_value.ts";
import { KEYS, sealed } from "../../../../secrets/keys.ts";
import { inTerminal } from "../../../editor/tmux.ts";
import { project } from "../inspect/project.ts";

const SCHEMA = `PORT=3000 # Where to listen @type:port
BUCKET= # @requiredIf:STORAGE=s3
STORAGE= # @required @choices:disk,s3
SMTP_USER= # @requiredIf:SMTP_HOST
SMTP_HOST=
SENTRY_DSN= # @required:production
SESSION= # @generate
`;

Deno.test("init takes from .env.schema only what needs a value, and pins no default", async () => {
  using folder = project({ ".env.schema": SCHEMA });
  assert.match((await folder.env("show")).stdout, /PORT/);
  const { stdout, stderr } = await folder.env("init", "-y");
  assert.equal(stderr, "");
  assert.match(stdout, /^Created \.env from \.env\.schema, with 2 keys\nGenerated SESSION\n/);
  assert.equal(
    folder.read(".env").replace(/[\da-f]{64}/, "HEX"),
    "# Where to listen\n# PORT=\n# BUCKET=\nSTORAGE=\n# SMTP_USER=\n# SMTP_HOST=\n" +
      "# SENTRY_DSN=\nSESSION=HEX\n",
  );
  folder.write(".env.schema", SCHEMA.replace("3000", "4000"));
  await folder.env("set", "STORAGE", "s3");
  assert.equal((await folder.env("get", "PORT")).stdout, "4000\n");
  assert.match((await folder.env("init")).stdout, /BUCKET +\(required because STORAGE is s3\)/);
  await folder.env("set", "BUCKET", "b");
  assert.equal((await folder.env("validate")).stderr, "");

  const [report] = (await folder.json("init", "--mode", "production", "-y")).files;
  assert.deepEqual(
    [report.file, report.added, report.missing],
    [".env.production", ["SENTRY_DSN"], ["SENTRY_DSN"]],
  );
  assert.ok(!folder.files().includes(".env.example"));
});

Deno.test("init --cascade sets up each folder that has a .env.schema", async () => {
  using folder = project({
    ".git/HEAD": "",
    ".env.schema": "SALT= # @generate\nPORT=80\n",
    "web/.env.schema": "SALT= # @generate\nNAME= # @required\nPORT=81\n",
  });
  const { code } = await coryl(["env", "init", "-y", "--cascade"], { cwd: folder.path("web") });
  assert.equal(code, 0);
  assert.match(folder.read(".env"), /^SALT=\w{64}\n# PORT=\n$/);
  assert.equal(folder.read("web/.env"), "# SALT=\nNAME=\n# PORT=\n");
});

for (const storage of ["disk", "s3"]) {
  const options = { ignore: lacks("tmux") };
  Deno.test(`init asks only for what the answer ${storage} requires`, options, async () => {
    const branch =
      '#@if ${STORAGE} == "s3"\nREGION= # @required\nSIGNING= # @generate @required\n#@endif\n';
    const folder = tempFolder({ ".env.schema": SCHEMA + branch, ".gitignore": ".env\n" });
    const command = [Deno.execPath(), ...denoArgs(join(PROJECT, "cli.ts")), "env", "init"];
    await using terminal = await inTerminal(folder, command);
    await terminal.sees(/STORAGE:/);
    await terminal.send(storage, "Enter");
    for (const key of storage === "s3" ? ["BUCKET", "REGION"] : []) {
      await terminal.sees(new RegExp(`required because .*STORAGE.*\\n${key}:`));
      await terminal.send("x", "Enter");
    }
    assert.doesNotMatch(await terminal.endsRestored(0), /Left to fill|SMTP_USER|SENTRY/);
    const set = folder.read(".env").match(/^\w+(?==.)/gm)!.sort();
    const ofS3 = ["BUCKET", "REGION", "SESSION", "SIGNING", "STORAGE"];
    assert.deepEqual(set, storage === "s3" ? ofS3 : ["SESSION", "STORAGE"]);
  });
}

Deno.test("init copies no line of a varlock schema, and has the keys that it imports", async () => {
  for (const flags of [[], ["--spec", ".env.schema"]]) {
    using folder = project({
      ".env.schema":
        "# @defaultSensitive=false @import(./.env.shared)\n# ---\n\nURL=concat(a, b)\n",
      ".env.shared": "# @required\nDB_NAME=\n",
    });
    const { stdout } = await folder.env("init", "-y", ...flags);
    assert.match(stdout, /^Created \.env from \.env\.schema, with 1 key/);
    assert.deepEqual(folder.read(".env").split("\n").sort(), ["", "# URL=", "DB_NAME="]);
  }
});

Deno.test("init generates a key inside an #@if once its condition holds", async () => {
  using folder = project({
    ".env.schema": "STORAGE=disk\n#@if ${STORAGE} == s3\nSALT= # @generate\n#@endif\n",
  });
  const generated = async () => (await folder.json("init", "-y")).files[0].generated;
  assert.deepEqual(await generated(), []);
  await folder.env("set", "STORAGE", "s3");
  assert.deepEqual([await generated(), await generated()], [["SALT"], []]);
});

Deno.test("a default that is built from an unset key warns only where values are used", async () => {
  using folder = project({ ".env.schema": "PASSWORD= # @required\nURL=pg://a:${PASSWORD}@db\n" });
  assert.match((await folder.env("show", "--deny-warnings")).stderr, /URL refers to PASSWORD/);
  for (const words of [["types"], ["docs"], ["init", "-y"]]) {
    const { code, stderr } = await folder.env(...words, "--deny-warnings");
    assert.deepEqual([code, stderr], [0, ""], words[0]);
  }
});

Deno.test("init asks for no secret that would go into a file that Git tracks", {
  ignore: lacks("tmux") || lacks("git"),
}, async () => {
  const folder = tempFolder({ ".env.schema": "DB_PASSWORD= # @required\n", ".env": "A=1\n" });
  for (const args of [["init"], ["add", ".env"]]) await run("git", args, { cwd: folder.root });
  const command = [Deno.execPath(), ...denoArgs(join(PROJECT, "cli.ts")), "env", "init"];
  await using terminal = await inTerminal(folder, command);
  assert.match(await terminal.endsRestored(1), /Git tracks \.env, so it must not get DB_PASSWORD/);
});

Deno.test("init warns of a suspect key before it asks for a secret", {
  ignore: lacks("tmux"),
}, async () => {
  const folder = tempFolder({
    ".env.schema": "DB_PASSWORD= # @required\n",
    ".env": `DOTENV_PUBLIC_KEY=${generateKeyPair().publicKey}\nOLD=${sealed("old")}\n`,
    ".env.keys": KEYS,
  });
  const command = [Deno.execPath(), ...denoArgs(join(PROJECT, "cli.ts")), "env", "init"];
  await using terminal = await inTerminal(folder, command);
  await terminal.sees(/OLD is not for this file's key[^]*DB_PASSWORD:/);
});

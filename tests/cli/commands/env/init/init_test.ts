import assert from "node:assert/strict";
import { join } from "node:path";
import { coryl, denoArgs, lacks, PROJECT, tempFolder } from "../../../../helpers.ts";
import { inTerminal } from "../../../editor/tmux.ts";
import { project, SPEC } from "../inspect/project.ts";

const EXAMPLE = `# The shop
HOST=localhost
# Where to listen @type:port @required
PORT=
# The role's password @required
DB_PASSWORD=changeme
# @generate @max:40
SESSION=
API_KEY=xxxx
`;
const needsTmux = { ignore: lacks("tmux") };

Deno.test("init --yes creates a private .env, and later adds only new keys", async () => {
  using folder = project({ ".env.example": EXAMPLE });
  const { code, stdout, stderr } = await folder.env("init", "--yes");
  assert.deepEqual([code, stderr], [0, ""]);
  assert.match(stdout, /^Created \.env from \.env\.example, with 5 keys\nGenerated SESSION\n/);
  assert.match(
    stdout,
    /fill in:\n +PORT +Where to listen \(port\)\n +DB_PASSWORD .*\n.*\n +API_KEY\n/,
  );
  const text = folder.read(".env");
  const [, secret] = /^SESSION=([0-9a-f]{40})$/m.exec(text)!;
  assert.equal(text.replace(secret, ""), EXAMPLE.replace(/changeme|xxxx|# @gen.*\n| @\S+/g, ""));
  assert.ok(!stdout.includes(secret));
  assert.equal(folder.read(".gitignore"), ".env\n");
  if (Deno.build.os !== "windows") {
    assert.equal(Deno.statSync(folder.path(".env")).mode! & 0o777, 0o600);
  }

  folder.write(".env.example", `# New\nNEW=1\n${EXAMPLE}`);
  assert.deepEqual((await folder.json("init")).files, [{
    file: ".env",
    created: false,
    added: ["NEW"],
    generated: [],
    missing: ["PORT", "DB_PASSWORD"],
    placeholders: [],
    ignored: true,
  }]);
  assert.equal(folder.read(".env"), `${text}\n# New\nNEW=1\n`);
});

Deno.test("init copies a spec's defaults, and without --yes leaves .gitignore alone", async () => {
  using folder = project({ "sample.env": SPEC });
  assert.match((await folder.env("init")).stderr, /Git does not ignore \.env/);
  assert.match(folder.read(".env"), /^# The server's port\nDB_PORT=5432$/m);
  assert.deepEqual(folder.files(), [".env", "sample.env"]);
});

Deno.test("init takes its keys from a schema in code", async () => {
  using folder = project({
    "env.ts": `export const schema = {
      PORT: { type: "port", default: 80, doc: "Where to listen" },
      TOKEN: { default: "dev" },
      SALT: { generate: true },
    };`,
  });
  assert.equal((await folder.env("init", "-y", "--schema", "env.ts")).code, 0);
  assert.match(
    folder.read(".env"),
    /Where to listen.*\nPORT=80\n[^]*^# TOKEN=\n[^]*^SALT=\w{64}$/m,
  );
});

Deno.test("init writes the example from a .env, with none of its values or comments", async () => {
  using folder = project({ ".env": "# OLD_TOKEN=Zq1\nHOST=Zq2 # Zq3\nTOKEN=Zq4\n" });
  assert.match((await folder.env("init", "-y")).stdout, /^Wrote \.env\.example from \.env/);
  assert.equal(folder.read(".env.example"), "HOST=\nTOKEN=\n");
});

Deno.test("init changes nothing where it has nothing to go by, or cannot read the file", async () => {
  using folder = project({});
  const empty = await folder.env("init", "-y");
  assert.deepEqual([empty.code, folder.files()], [1, []]);
  assert.match(empty.stderr, /no \.env\.example.*coryl env set/);
  folder.write(".env.example", EXAMPLE);
  folder.write(".env", "<<<<<<< ours\nA=1\n");
  assert.equal((await folder.env("init", "-y")).code, 1);
  assert.equal(folder.read(".env"), "<<<<<<< ours\nA=1\n");
});

const initInTerminal = () =>
  inTerminal(tempFolder({ ".env.example": EXAMPLE }), [
    Deno.execPath(),
    ...denoArgs(join(PROJECT, "cli.ts")),
    "env",
    "init",
  ]);

Deno.test("init asks in a real terminal, validates, and hides a secret", needsTmux, async () => {
  await using terminal = await initInTerminal();
  const { sees, send, tmux, folder } = terminal;
  await sees(/Where to listen \(port\)\nPORT:/);
  await send("99999", "Enter");
  await sees(/must be a port from 1 to 65535[^]*\nPORT:\n/);
  await send("8081", "BSpace", "0", "Enter", "it's");
  await sees(/DB_PASSWORD: ••••\n/);
  await tmux("set-buffer", " $Zq\n#2\n");
  await tmux("paste-buffer", "-p");
  await send("Enter");
  await sees(/Add \.env to \.gitignore\? \[Y\/n\]/);
  await send("Enter");
  assert.doesNotMatch(await terminal.endsRestored(0), /Zq|it's|Left to fill/);
  const { loadEnv } = await import("../../../../../mod.ts");
  const env = loadEnv({ cwd: folder.root, env: {}, example: true });
  assert.deepEqual([env.PORT, env.DB_PASSWORD], [8080, "it's $Zq\n#2"]);
  assert.equal(folder.read(".gitignore"), ".env\n");
});

Deno.test("init keeps the answers so far on Ctrl-C", needsTmux, async () => {
  await using terminal = await initInTerminal();
  await terminal.sees(/PORT:/);
  await terminal.send("80", "Enter", "half");
  await terminal.sees(/DB_PASSWORD: ••••/);
  await terminal.send("C-c");
  assert.match(await terminal.endsRestored(130), /Stopped/);
  assert.match(terminal.folder.read(".env"), /^PORT=80\n.*\nDB_PASSWORD=\n/m);
});

Deno.test("init lists what was skipped, and takes no for an answer", needsTmux, async () => {
  await using terminal = await initInTerminal();
  await terminal.sees(/PORT:/);
  await terminal.send("Enter", "Enter", "n", "Enter");
  assert.match(await terminal.endsRestored(0), /Left to fill in:\n +PORT/);
  assert.ok(!terminal.folder.files().includes(".gitignore"));
});

Deno.test("init encrypts what it generates, and replaces no secret that it cannot read", async () => {
  using folder = project({ ".env.example": "# @generate @required\nOLD=\n", ".env": "OLD=kept\n" });
  await folder.env("encrypt", "OLD");
  const before = folder.read(".env");
  Deno.removeSync(folder.path(".env.keys"));
  folder.write(".env.example", `${folder.read(".env.example")}# @generate\nNEW=\n`);
  assert.equal((await folder.env("init", "-y")).code, 0);
  assert.ok(folder.read(".env").startsWith(before));
  assert.match(folder.read(".env"), /^NEW="?encrypted:/m);
  assert.doesNotMatch(folder.read(".gitignore"), /^\.env$/m);
});

Deno.test("init in a subfolder creates the .env beside the project's spec", async () => {
  using folder = project({ "deno.json": "{}", "sample.env": SPEC, "src/main.ts": "" });
  await coryl(["env", "init"], { cwd: folder.path("src") });
  assert.deepEqual(folder.files(), [".env", "deno.json", "sample.env", "src/main.ts"]);
});

Deno.test("init does not hide the .env that a subfolder reads now", async () => {
  using folder = project({
    ".git/HEAD": "",
    "deno.json": "{}",
    "sample.env": "A= # @type:int\n",
    ".env": "A=1\n",
    "app/.env.example": "B=2\n",
  });
  const inApp = (...args: string[]) => coryl(["env", ...args], { cwd: folder.path("app") });
  for (const flags of [[], ["--mode", "dev"], ["--walk"]]) {
    const { code, stderr } = await inApp("init", ...flags);
    assert.equal(code, 1);
    assert.match(stderr, /would hide .*\.env.*--cascade/);
  }
  assert.equal((await inApp("init", "--cascade")).code, 0);
  assert.deepEqual(JSON.parse((await inApp("load", "--cascade", "-o", "json")).stdout), {
    A: "1",
    B: "2",
  });
});

Deno.test("init --cascade gives a package its own values and the keys of its --schema", async () => {
  using folder = project({
    ".git/HEAD": "",
    ".env.example": "PORT=80\nHOST=localhost\nNAME=\n",
    ".env": "PORT=80\nHOST=mine\nNAME=mine\n",
    "web/.env.example": "PORT=81\nHOST=localhost\nNAME=web\n",
    "web/env.ts": "export const schema = { SALT: { generate: true } };",
  });
  await coryl(["env", "init", "--cascade", "--schema", "env.ts"], { cwd: folder.path("web") });
  assert.equal(folder.read(".env"), "PORT=80\nHOST=mine\nNAME=mine\n");
  assert.match(folder.read("web/.env"), /^PORT=81\n# HOST=\n# NAME=\n[^]*\nSALT=\w{64}\n$/);
});

Deno.test("init never fills in the example, and points to one in a folder above", async () => {
  using folder = project({ ".git/HEAD": "", ".env.example": EXAMPLE, "src/main.ts": "" });
  assert.equal((await folder.env("init", "-y", "-f", ".env.example")).code, 2);
  for (const command of ["init", "show"]) {
    const { stderr } = await coryl(["env", command], { cwd: folder.path("src") });
    assert.match(stderr, / in \.\.\/, which has an example/);
  }
  assert.deepEqual(folder.files(), [".env.example", ".git/HEAD", "src/main.ts"]);
  assert.equal(folder.read(".env.example"), EXAMPLE);
});

Deno.test("init and set create a .env while a key of --schema is still missing", async () => {
  for (const command of [["init"], ["set", "B", "1"]]) {
    using folder = project({ "env.ts": "export const schema = { A: { required: true } };" });
    assert.equal((await folder.env(...command, "--schema", "env.ts")).code, 0);
    assert.match(folder.read(".env"), /^[AB]=/m);
  }
});

Deno.test("init leaves a blank @generate key alone, unless it is required or new", async () => {
  using folder = project({
    ".env.example": "OFF= # @generate\nNEEDED= # @generate @required\nNEW= # @generate\n",
    ".env": "OFF=\nNEEDED=\n",
  });
  const [{ generated }] = (await folder.json("init")).files;
  assert.deepEqual(generated, ["NEEDED", "NEW"]);
  assert.match(folder.read(".env"), /^OFF=\nNEEDED=\w{64}\n[^]*\nNEW=\w{64}\n$/);
});

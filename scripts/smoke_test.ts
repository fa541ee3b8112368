// Runs a built `coryl` in an empty folder, through the code that it loads only on first use.
// Usage: deno run -A scripts/smoke_test.ts [--no-sqlite] PROGRAM [FIRST-ARGUMENTS...]
import assert from "node:assert/strict";
import { generateX25519Identity, identityToRecipient } from "age-encryption";

const hasSqlite = Deno.args[0] !== "--no-sqlite";
const [program, ...firstArguments] = Deno.args.slice(hasSqlite ? 0 : 1);
// The program runs in another folder, so a path must be absolute. A bare name is looked up.
const executable = /[\\/]/.test(program) ? Deno.realPathSync(program) : program;
const root = Deno.makeTempDirSync({ prefix: "coryl-smoke-" });

const read = (name: string): string => Deno.readTextFileSync(`${root}/${name}`);

function write(name: string, text: string): void {
  Deno.mkdirSync(`${root}/${name.replace(/[^/]+$/, "")}`, { recursive: true });
  Deno.writeTextFileSync(`${root}/${name}`, text);
}

function coryl(args: string[], { folder = ".", exitCode = 0 } = {}): string {
  const options = { args: [...firstArguments, ...args], cwd: `${root}/${folder}` };
  const { code, stdout, stderr } = new Deno.Command(executable, options).outputSync();
  assert.equal(code, exitCode, `coryl ${args.join(" ")}\n${new TextDecoder().decode(stderr)}`);
  return new TextDecoder().decode(stdout);
}

function checkConfigs(): void {
  write("settings.yaml", "# kept\nport: 1 # too\n");
  coryl(["config", "set", "settings", "port", "2"]);
  assert.equal(read("settings.yaml"), "# kept\nport: 2 # too\n");
  write("other.json5", "{ a: 1, /* kept */ }\n");
  coryl(["config", "set", "--file", "other.json5", "a", "2"]);
  assert.equal(read("other.json5"), "{ a: 2, /* kept */ }\n");
}

function checkEnv(): void {
  write(".env", "ENVO_EXTENDS=settings.yaml\nSMOKE_URL=http://host:${PORT}\n");
  assert.equal(coryl(["env", "get", "SMOKE_URL", "--no-system"]), "http://host:2\n");
  coryl(["env", "set", "SMOKE_NOTE", "a $b"]);
  write(".git/HEAD", "");
  write("api/.env", "SMOKE_API=${SMOKE_NOTE}!\n");
  const loaded = coryl(["env", "load", "--cascade", "-o", "json"], { folder: "api" });
  assert.equal(JSON.parse(loaded).SMOKE_API, "a $b!");
  Deno.removeSync(`${root}/.git`, { recursive: true });
}

async function checkSecrets(): Promise<void> {
  const folder = "team";
  const env = (...args: string[]): string => coryl(["env", ...args], { folder });
  write("team/package.json", "{}");
  write("team/.env.example", "SMOKE_SECRET= # @generate\n");
  env("init", "--yes");
  const [secret] = /\b[\da-f]{64}\b/.exec(read("team/.env"))!;
  env("encrypt");
  assert.ok(!read("team/.env").includes(secret));

  const identity = await generateX25519Identity();
  write("identity.txt", `${identity}\n`);
  env("recipients", "add", "laptop", await identityToRecipient(identity));
  Deno.removeSync(`${root}/team/.env.keys`);
  env("unlock", "--identity", "../identity.txt");

  // Finding it takes the key that `unlock` has written.
  write("team/dist/app.js", btoa(secret));
  assert.match(coryl(["env", "scan", "dist"], { folder, exitCode: 1 }), /app\.js:1: SMOKE_SECRET/);
}

function checkSqlite(): void {
  // An empty file is a new database, which the command has to open and set up.
  write("db/.coryl-cache.sqlite", "");
  assert.equal(JSON.parse(coryl(["cache", "stats", "db", "--json"])).backend, "sqlite");
  assert.ok(Deno.statSync(`${root}/db/.coryl-cache.sqlite`).size > 0);
}

const MANIFEST = `[resources]
settings = { path = "settings.yaml", role = "config" }
db = { path = "db", role = "cache", backend = "sqlite" }
`;

try {
  write("app.toml", MANIFEST);
  assert.match(coryl(["--version"]), /^coryl \d+\.\d+\.\d+/);
  checkConfigs();
  checkEnv();
  await checkSecrets();
  if (hasSqlite) checkSqlite();
  console.log("ok");
} finally {
  Deno.removeSync(root, { recursive: true });
}

// Runs a built `coryl` in an empty folder, through the code that it loads only on first use.
// Usage: deno run -A scripts/smoke_test.ts PROGRAM [FIRST-ARGUMENTS...]
import assert from "node:assert/strict";

const [program, ...firstArguments] = Deno.args;
// The program runs in another folder, so a path must be absolute. A bare name is looked up.
const executable = /[\\/]/.test(program) ? Deno.realPathSync(program) : program;
const cwd = Deno.makeTempDirSync({ prefix: "coryl-smoke-" });

function coryl(...args: string[]): string {
  const command = new Deno.Command(executable, { args: [...firstArguments, ...args], cwd });
  const { code, stdout, stderr } = command.outputSync();
  assert.equal(code, 0, new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout);
}

const files = {
  "app.toml": `[resources]
settings = { path = "settings.yaml", role = "config" }
db = { path = "db", role = "cache", backend = "sqlite" }
`,
  "settings.yaml": "# kept\nport: 1 # too\n",
  ".env": "ENVO_EXTENDS=settings.yaml\nSMOKE_URL=http://host:${PORT}\n",
};

try {
  for (const [name, text] of Object.entries(files)) Deno.writeTextFileSync(`${cwd}/${name}`, text);
  assert.match(coryl("--version"), /^coryl \d+\.\d+\.\d+/);

  coryl("config", "set", "settings", "port", "2");
  assert.equal(Deno.readTextFileSync(`${cwd}/settings.yaml`), "# kept\nport: 2 # too\n");
  assert.equal(coryl("env", "get", "SMOKE_URL", "--no-system"), "http://host:2\n");

  coryl("env", "set", "SMOKE_NOTE", "a $b");
  assert.equal(JSON.parse(coryl("env", "load", "-o", "json")).SMOKE_NOTE, "a $b");

  // An empty file is a new database, which the command has to open and set up.
  Deno.mkdirSync(`${cwd}/db`);
  Deno.writeTextFileSync(`${cwd}/db/.coryl-cache.sqlite`, "");
  assert.equal(JSON.parse(coryl("cache", "stats", "db", "--json")).backend, "sqlite");
  assert.ok(Deno.statSync(`${cwd}/db/.coryl-cache.sqlite`).size > 0);
  console.log("ok");
} finally {
  Deno.removeSync(cwd, { recursive: true });
}

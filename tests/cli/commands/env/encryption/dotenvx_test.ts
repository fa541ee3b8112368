import assert from "node:assert/strict";
import { join } from "node:path";
import * as fc from "fast-check";
import { generateIdentity, identityToRecipient } from "age-encryption";
import { editEnv, loadEnv } from "../../../../../mod.ts";
import { npmTools, succeed } from "../../../../npm_package.ts";
import { project } from "../helpers.ts";

/** Runs the real dotenvx, with every service that it could call switched off. */
async function dotenvx(root: string, ...args: string[]) {
  const modules = await npmTools("dotenvx", "@dotenvx/dotenvx@2.38.2");
  const off = ["ARMOR", "NATIVE", "1PASSWORD", "BITWARDEN"].map((
    name,
  ) => [`DOTENVX_NO_${name}`, "true"]);
  const env = { ...Object.fromEntries(off), CI: "1", HOME: root, USERPROFILE: root };
  return await succeed("node", [join(modules, "@dotenvx/dotenvx/src/cli/dotenvx.js"), ...args], {
    cwd: root,
    env,
  });
}

// dotenvx runs what is in $(…), so no piece forms a command.
const PIECES = [
  "a",
  "Z9",
  " ",
  "#",
  "=",
  '"',
  "`",
  "\\",
  "\\n",
  "$",
  "$$",
  "$V0",
  "${V0}",
  "\n",
  "é",
  "🔑",
  "{",
  "}",
];

async function seeded(pieces: string[]) {
  const value = fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 8 }).map((all) =>
    all.join("")
  );
  return Object.fromEntries(
    (await fc.sample(value, { seed: 19, numRuns: 60 })).map((text, at) => [`V${at}`, text]),
  );
}

const withoutKey = (values: object) =>
  Object.fromEntries(Object.entries(values).filter(([key]) => !key.startsWith("DOTENV_")));

Deno.test("dotenvx reads what Coryl encrypts, also after a recipient and a rotation", async () => {
  const values = { ...await seeded([...PIECES, "'", "\r"]), HOST: "h", COMMAND: "$(echo ran)" };
  const formulas = 'URL="${HOST}:\\n\\$HOST"\nBARE=${HOST}/x\nDOLLARS=pa$$w0rd\nHASH=red#fox\n';
  using app = project({ ".env.production": editEnv("", values) + formulas });
  const expected = {
    ...values,
    URL: "h:\n$HOST",
    BARE: "h/x",
    DOLLARS: "pa$$w0rd",
    HASH: "red#fox",
  };
  const file = ["-f", ".env.production"];
  const ageKey = await identityToRecipient(await generateIdentity());
  for (const step of [["encrypt", "--all"], ["recipients", "add", "me", ageKey], ["rotate"]]) {
    assert.equal((await app.env([...step, ...file])).code, 0);
  }
  assert.deepEqual(withoutKey(JSON.parse(await dotenvx(app.root, "get", ...file))), expected);
  await dotenvx(app.root, "set", "ADDED", "by dotenvx", ...file);
  assert.match(app.read(".env.production"), /^# coryl-recipient 1: me /m);
  const { raw } = loadEnv({ cwd: app.root, files: [".env.production"], env: {} });
  assert.deepEqual(withoutKey(raw), { ...expected, ADDED: "by dotenvx" });
});

Deno.test("Coryl reads what dotenvx encrypts", async () => {
  const values = await seeded(PIECES.filter((piece) => piece !== "\\"));
  const literals = Object.entries(values).map(([key, value]) => `${key}='${value}'\n`).join("");
  const formulas = 'HOST=h\nURL="${HOST}:\\n\\$HOST"\nBARE=${HOST}/x\nTICKS=`${HOST}`\nEMPTY=\n';
  using app = project({ ".env": literals + formulas });
  await dotenvx(app.root, "encrypt");
  assert.equal(app.read(".env").match(/encrypted:/g)!.length, 65);
  const expected = { ...values, HOST: "h", URL: "h:\n$HOST", BARE: "h/x", TICKS: "h", EMPTY: "" };
  const read = () => withoutKey(loadEnv({ cwd: app.root, env: {} }).raw);
  assert.deepEqual(read(), expected);
  await app.env(["decrypt"]);
  assert.doesNotMatch(app.read(".env"), /encrypted:/);
  assert.deepEqual(read(), expected);
});

Deno.test("a file with a hyphen in its name is read and rotated", async () => {
  using app = project({ ".env.pre-prod": "API_TOKEN=abc\n" });
  const file = ["-f", ".env.pre-prod"];
  await dotenvx(app.root, "encrypt", ...file);
  assert.equal((await app.env(["get", "API_TOKEN", ...file])).stdout, "abc\n");
  assert.equal((await app.env(["rotate", ...file])).stderr, "");
  assert.equal(await dotenvx(app.root, "get", "API_TOKEN", ...file), "abc\n");
  const [, name, key] = /^(DOTENV_PRIVATE[^=]*)="?(\w+)/m.exec(app.read(".env.keys"))!;
  Deno.removeSync(app.path(".env.keys"));
  const env = { [name]: key };
  assert.equal((await app.env(["get", "API_TOKEN", ...file], { env })).stdout, "abc\n");
  Deno.removeSync(app.path(".env.pre-prod"));
  assert.match(
    (await app.env(["load", "--mode", "pre-prod"], { env })).stderr,
    /is set, but there/,
  );
});

Deno.test("each tool reads the keys file that the other keeps for several folders", async () => {
  using app = project({ "a/.env": "A_TOKEN=of-a\n", "b/.env": "B_TOKEN=of-b\n" });
  await dotenvx(app.root, "encrypt", "-f", "a/.env", "-fk", ".env.keys");
  assert.equal((await app.env(["rotate", "-f", "a/.env", "--keys", ".env.keys"])).stderr, "");
  await app.env(["encrypt", "-f", "b/.env", "--keys", ".env.keys"]);
  for (const name of ["a", "b"]) {
    const args = [`${name.toUpperCase()}_TOKEN`, "-f", `${name}/.env`, "-fk", ".env.keys"];
    assert.equal(await dotenvx(app.root, "get", ...args), `of-${name}\n`);
  }
});

// A file keeps its key when it is renamed, moved, linked or shared, and each refusal has a way out.

import assert from "node:assert/strict";
import { HEADER, KEYS, sealed } from "../../../../secrets/keys.ts";
import { IS_WINDOWS } from "../helpers.ts";
import { person, repository, WITH_GIT } from "./repository.ts";

const PRODUCTION = ["-f", ".env.production"];
const KEY_LINE = /^DOTENV_PUBLIC_KEY.*\n/m;

type Repository = Awaited<ReturnType<typeof repository>>;

/** Returns the arguments of the command line in `output` that starts with `coryl env WORD`. */
function advised(word: string, output: string): string[] {
  return new RegExp(`coryl env (${word}[^"\\n]*)`).exec(output)![1].split(" ");
}

/** The file takes a secret in silence, and rotates, also after a rotation that wrote only the key. */
async function assertOwnsKey(app: Repository, file: string, ...flags: string[]) {
  const args = ["-f", file, ...flags];
  assert.equal((await app.ok(["set", "NEW_TOKEN", "new", ...args])).stderr, "");
  const before = app.read(file);
  await app.ok(["rotate", ...args]);
  app.write(file, before);
  await app.ok(["rotate", ...args]);
  await app.ok(["decrypt", "--stdout", ...args]);
}

Deno.test("a file that is renamed with its variable keeps its key", WITH_GIT, async () => {
  using app = await repository({ ".env.staging": "A_TOKEN=a\n" });
  await app.ok(["encrypt", "--mode", "staging"]);
  app.write(".env.qa", app.read(".env.staging").replace("_STAGING", "_QA"));
  Deno.removeSync(app.path(".env.staging"));
  await assertOwnsKey(app, ".env.qa");
});

Deno.test("a folder that is moved keeps its key, and takes no other's", WITH_GIT, async () => {
  const keys = ["--keys", ".env.keys"];
  using app = await repository({ ".env": "", "a/.env": "A_TOKEN=a\n", "b/.env": "B_TOKEN=b\n" });
  await app.ok(["encrypt", "-f", ".env", "-f", "a/.env", "-f", "b/.env", ...keys]);
  Deno.renameSync(app.path("a"), app.path("site"));
  await assertOwnsKey(app, "site/.env", ...keys);
  Deno.renameSync(app.path("site/.env"), app.path("b/.env"));
  await app.refuses(["rotate", "-f", "b/.env", ...keys], /names the key of site\/\.env/);
});

Deno.test("a link has the key of its file, unless it has had its own", {
  ignore: IS_WINDOWS || WITH_GIT.ignore,
}, async () => {
  using app = await repository({ ".env.production": "A_TOKEN=a\n", ".env.dev": "" });
  await app.ok(["encrypt", "-f", ".env.dev", ...PRODUCTION]);
  Deno.symlinkSync(".env.production", app.path(".env"));
  await assertOwnsKey(app, ".env");
  await assertOwnsKey(app, ".env.production");
  Deno.removeSync(app.path(".env.dev"));
  Deno.symlinkSync(".env.production", app.path(".env.dev"));
  const add = ["recipients", "add", "dev", (await person()).key, "-f", ".env.dev"];
  await app.refuses(add, /names the key of \.env\.production/);
});

Deno.test(
  "folders share the one key of a keys file, as dotenvx sets them up",
  WITH_GIT,
  async () => {
    const files = ["a/.env", "b/.env", "c/.env"];
    const text = `${HEADER}A=${sealed("a")}\n`;
    const texts = Object.fromEntries(files.map((file) => [file, text]));
    using app = await repository({ ...texts, ".env.keys": KEYS });
    for (const file of files) await assertOwnsKey(app, file, "--keys", ".env.keys");
  },
);

Deno.test("a copy does not get the key that a keys file above holds", WITH_GIT, async () => {
  const keys = ["--keys", ".env.keys"];
  using app = await repository({ "a/.env.production": "A_TOKEN=a\n" });
  await app.ok(["encrypt", "-f", "a/.env.production", ...keys]);
  app.edit(".env.keys", /^# coryl-key.*\n/m, "");
  for (const copy of ["a/.env", "b/.env"]) {
    app.write(copy, app.read("a/.env.production"));
    await app.refuses(["rotate", "-f", copy, ...keys], /names the key of a\/\.env\.production/);
  }
  await assertOwnsKey(app, "a/.env.production", ...keys);
});

Deno.test("both remedies for a copy work, and leave the original its key", WITH_GIT, async () => {
  using app = await repository({ ".env": "A_TOKEN=a\nB_TOKEN=b\n" });
  await app.ok(["encrypt"]);
  const refusal = async (copy: string): Promise<string> => {
    app.write(copy, app.read(".env"));
    return (await app.env(["rotate", "-f", copy])).stderr;
  };
  const command = advised("encrypt", await refusal(".env.own"));
  app.edit(".env.own", KEY_LINE, "");
  await app.ok(command);
  const lines = (await refusal(".env.shared")).match(/# coryl-key [^"]*/g)!;
  app.write(".env.keys", `${app.read(".env.keys")}${lines.join("\n")}\n`);
  for (const file of [".env", ".env.own", ".env.shared"]) await assertOwnsKey(app, file);
});

Deno.test("a build decrypts its copy of a file with the process's key", WITH_GIT, async () => {
  using app = await repository({ ".env.production": "A_TOKEN=a\n" });
  await app.ok(["encrypt", ...PRODUCTION]);
  const [name, key] = app.line("DOTENV_PRIVATE_KEY_PRODUCTION", ".env.keys").split("=");
  const options = { env: { [name]: key } };
  app.write(".env", app.read(".env.production"));
  await app.refuses(["decrypt"], /names the key of \.env\.production/, options);
  Deno.removeSync(app.path(".env.keys"));
  await app.refuses(["rotate"], /names the key of \.env\.production/, options);
  await app.ok(["decrypt"], options);
  assert.equal(app.line("A_TOKEN"), "A_TOKEN=a");
});

Deno.test("another file's key is noticed in a file with no encrypted value", WITH_GIT, async () => {
  using app = await repository({ ".env": "", ".env.production": "" });
  await app.ok(["encrypt", "-f", ".env", ...PRODUCTION]);
  const swapped = app.line("DOTENV_PUBLIC_KEY").replace("=", "_PRODUCTION=");
  app.write(".env.production", `${swapped}\nA_TOKEN=live\n`);
  const risk = /names the key of \.env, whose readers could then read/;
  await app.refuses(["encrypt", ...PRODUCTION], risk);
  assert.match((await app.ok(["set", "B_TOKEN", "live", ...PRODUCTION])).stderr, risk);
  assert.match((await app.ok(["encrypt", "A_TOKEN", ...PRODUCTION])).stderr, risk);
});

Deno.test("an advised command is for the same file and the same keys", WITH_GIT, async () => {
  const file = "a/.env.production";
  const flags = ["-f", file, "--keys", "shop.keys"];
  const [stays, leaves] = [await person(), await person()];
  using app = await repository({ [file]: "A_TOKEN=a\n" });
  const outputs: string[] = [];
  const coryl = async (args: string[], stdin?: string): Promise<string> => {
    const { stdout, stderr } = await app.env([...args, ...flags], { stdin });
    outputs.push(stdout + stderr);
    return stdout + stderr;
  };
  await app.ok(advised("encrypt", await coryl(["rotate"])));
  await coryl(["recipients", "add", "stays", stays.key]);
  await coryl(["recipients", "add", "stays", leaves.key]);
  await coryl(["recipients", "remove", "nobody"]);
  await coryl(["unlock", "--identity", "-"], leaves.identity);
  await coryl(["recipients", "add", "leaves", leaves.key]);
  await app.commit();
  const old = app.read(file);
  await coryl(["recipients", "remove", "leaves"]);
  await app.commit();

  app.edit(file, /^A_TOKEN=.*/m, /^A_TOKEN=.*/m.exec(old)![0]);
  await coryl(["validate"]);
  await app.ok(advised("encrypt", await coryl(["rotate"])));
  await app.ok(advised("encrypt", await coryl(["decrypt"])));
  app.edit(file, "=encrypted:", "=encrypted:A");
  await coryl(["get", "A_TOKEN"]);

  app.write(file, old);
  outputs.push((await app.ok(advised("rotate", await coryl(["set", "B_TOKEN", "b"])))).stderr);
  for (const output of outputs) {
    const commands = output.match(/coryl env [^"\n]*/g);
    assert.ok(commands, output);
    for (const command of commands) assert.ok(command.endsWith(flags.join(" ")), command);
  }
});

Deno.test(
  "no key is saved in another kind of file, or for an edit that fails",
  WITH_GIT,
  async () => {
    using app = await repository({ ".env": "A_TOKEN=a\n", ".env.production": "PORT=1\n" });
    await app.refuses(["encrypt", "--keys", ".env.production"], /is not a file of private keys/);
    await app.refuses(["set", "--encrypt", "A B", "1"], /cannot be a key/);
  },
);

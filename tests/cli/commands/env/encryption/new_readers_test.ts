// No command encrypts an existing secret for someone who could not read it, unless it is named.

import assert from "node:assert/strict";
import { person, readableWith, repository, WITH_GIT } from "./repository.ts";

const PRODUCTION = ["-f", ".env.production"];
const KEY_LINES = /(?:^# coryl-recipient.*\n)*^DOTENV_PUBLIC_KEY.*\n/m;

/** The keeper has the keys of both files, and `dev` may read only `.env`. */
async function twoFiles() {
  const keeper = await repository({
    ".env": "DEV_TOKEN=dev-secret\n",
    ".env.production": "LIVE_TOKEN=live-secret\n",
  });
  await keeper.ok(["encrypt", "-f", ".env", ...PRODUCTION]);
  await keeper.ok(["recipients", "add", "dev", (await person()).key]);
  await keeper.commit();
  return keeper;
}

Deno.test("a ciphertext from another file is opened only when it is named", WITH_GIT, async () => {
  using keeper = await twoFiles();
  const clean = keeper.read(".env");
  const pasted = keeper.line("LIVE_TOKEN", ".env.production");
  const error =
    /LIVE_TOKEN was encrypted for other readers, and dev and whoever .* run: coryl env encrypt LIVE_TOKEN\n/;
  // `encrypt` would join a tail to its value.
  keeper.write(".env", `${clean}${pasted}#tail\n`);
  await keeper.refuses(["encrypt"], error);
  keeper.write(".env", `${clean}${pasted}\n`);
  await keeper.commit();
  for (
    const args of [
      ["rotate"],
      ["recipients", "remove", "dev"],
      ["decrypt"],
      ["decrypt", "--stdout"],
      ["set", "LIVE_TOKEN", "live-secret"],
    ]
  ) await keeper.refuses(args, error);

  await keeper.ok(["decrypt", "LIVE_TOKEN"]);
  await keeper.refuses(["encrypt"], error);
  await keeper.git("checkout", ".env");
  await keeper.ok(["encrypt", "LIVE_TOKEN"]);
  const own = keeper.line("DOTENV_PRIVATE_KEY", ".env.keys");
  assert.deepEqual(readableWith(own, keeper.read(".env")), ["dev-secret", "live-secret"]);
  await keeper.ok(["rotate"]);
});

Deno.test("a file that names another file's key does not get it", WITH_GIT, async () => {
  using keeper = await twoFiles();
  const ops = await person();
  await keeper.ok(["recipients", "add", "ops", ops.key, ...PRODUCTION]);
  const production = keeper.read(".env.production");
  const error = /The file names the key of \.env\.production/;
  const unlock = ["unlock", "--identity", "-"];
  for (const text of [production, production.replace("_KEY_PRODUCTION", "_KEY")]) {
    keeper.write(".env", text);
    await keeper.refuses(["rotate"], /key of \.env\.production\. LIVE_TOKEN was .* ops and/);
    await keeper.refuses(["decrypt"], error);
    await keeper.refuses(["recipients", "add", "dev", (await person()).key], error);
    await keeper.refuses(unlock, error, { stdin: ops.identity });
    await keeper.commit();
    using clone = await repository({}, keeper);
    await clone.refuses(unlock, error, { stdin: ops.identity });
    const key = keeper.line("DOTENV_PRIVATE_KEY_PRODUCTION", ".env.keys").split("=")[1];
    const env = { DOTENV_PRIVATE_KEY_PRODUCTION: key };
    await clone.refuses(["rotate"], text === production ? error : /no private key/, { env });
  }
  Deno.removeSync(keeper.path(".env.production"));
  keeper.write(".env", production);
  await keeper.refuses(["rotate"], /names the key of DOTENV_PRIVATE_KEY_PRODUCTION/);
  // The remedy gives a copy a key of its own.
  keeper.edit(".env", KEY_LINES, "");
  await keeper.ok(["encrypt", "LIVE_TOKEN"]);
  await keeper.ok(["rotate"]);
});

Deno.test("a renamed file, and a key in the plain variable, still count", WITH_GIT, async () => {
  using keeper = await twoFiles();
  await keeper.git("mv", ".env.production", ".env.live");
  await keeper.ok(["rotate", "-f", ".env.live"]);
  await keeper.commit();
  using clone = await repository({}, keeper);
  const keys = keeper.line("DOTENV_PRIVATE_KEY_PRODUCTION", ".env.keys").split("=")[1];
  await clone.ok(["decrypt", "-f", ".env.live"], { env: { DOTENV_PRIVATE_KEY: keys } });
});

Deno.test("a swapped public key gets no secret, also after unlock", WITH_GIT, async () => {
  const member = await person();
  using keeper = await repository({ ".env": "A_TOKEN=first\n\n\n\nB_TOKEN=second\n" });
  await keeper.ok(["encrypt"]);
  await keeper.commit();
  using committer = await repository({ ".env.other": "" }, keeper);
  await committer.ok(["encrypt", "-f", ".env.other"]);
  await committer.ok(["recipients", "add", "member", member.key, "-f", ".env.other"]);
  const swapped = KEY_LINES.exec(committer.read(".env.other"))![0].replace("_OTHER", "");
  committer.edit(".env", KEY_LINES, swapped);
  await committer.git("commit", "-m", "Edit", ".env");

  await keeper.ok(["decrypt", "B_TOKEN"]);
  await keeper.git("pull", "--autostash", "--ff-only", committer.root);
  for (const isUnlocked of [false, true]) {
    if (isUnlocked) await keeper.ok(["unlock", "--identity", "-"], { stdin: member.identity });
    await keeper.refuses(["rotate"], /A_TOKEN was encrypted for other readers, and member/);
    await keeper.refuses(["encrypt"], /A_TOKEN was encrypted for other readers/);
    await keeper.refuses(["set", "B_TOKEN", "second"], /B_TOKEN was encrypted for other readers/);
  }
  await keeper.ok(["decrypt", "A_TOKEN"]);
  await keeper.refuses(["encrypt"], /A_TOKEN, B_TOKEN were encrypted for other readers/);
  await keeper.git("checkout", ".env");
  assert.match((await keeper.ok(["set", "C_TOKEN", "new"])).stderr, /may have been swapped/);
});

Deno.test(
  "a key line that is changed between decrypt and encrypt gets no secret",
  WITH_GIT,
  async () => {
    using keeper = await repository({ ".env": "A_TOKEN=first\n" });
    using other = await repository({ ".env": "" });
    for (const each of [keeper, other]) await each.ok(["encrypt"]);
    await keeper.commit();
    await keeper.ok(["decrypt"]);
    const decrypted = keeper.read(".env");
    keeper.edit(".env", KEY_LINES, KEY_LINES.exec(other.read(".env"))![0]);
    await keeper.refuses(["encrypt"], /A_TOKEN was encrypted for other readers/);
    // One's own rotation is no such change.
    keeper.write(".env", decrypted);
    await keeper.ok(["rotate"]);
    assert.equal((await keeper.ok(["encrypt"])).stderr, "");
  },
);

Deno.test("a key that Git's history replaced brings back nobody", WITH_GIT, async () => {
  const [stays, leaves, alias] = [await person(), await person(), await person()];
  using keeper = await repository({ ".env": "A_TOKEN=first\n" });
  await keeper.ok(["encrypt"]);
  await keeper.ok(["recipients", "add", "stays", stays.key]);
  await keeper.ok(["recipients", "add", "leaves", leaves.key]);
  await keeper.commit();
  using removed = await repository({}, keeper);
  await removed.ok(["unlock", "--identity", "-"], { stdin: leaves.identity });
  await keeper.ok(["recipients", "remove", "leaves"]);
  assert.equal((await keeper.ok(["set", "A_TOKEN", "second"])).stderr, "");
  await keeper.commit();
  const rotated = keeper.read(".env");

  // The old key can still sign, and a merge that takes one side hides the other from a plain log.
  await removed.ok(["recipients", "add", "alias", alias.key]);
  await removed.commit();
  await removed.git("pull", "--no-rebase", "--no-edit", "-s", "ours");
  await keeper.git("pull", "--ff-only", removed.root);
  const old = keeper.read(".env");

  keeper.write(".env", rotated.replace(KEY_LINES, KEY_LINES.exec(old)![0]));
  await keeper.refuses(["rotate"], /A_TOKEN was encrypted for other readers, and stays, leaves/);
  keeper.write(".env", old.replace(/^A_TOKEN=.*/m, "A_TOKEN=second"));
  await keeper.refuses(["encrypt"], /A_TOKEN was encrypted for other readers/);
  // Restoring the later key is one remedy.
  keeper.write(".env", rotated);
  assert.equal((await keeper.ok(["set", "B_TOKEN", "new"])).stderr, "");

  keeper.write(".env", old);
  assert.match((await keeper.ok(["set", "B_TOKEN", "new"])).stderr, /A commit replaced the key/);
  const { stdout, stderr } = await keeper.ok(["rotate", "--json"]);
  assert.deepEqual(JSON.parse(stdout).recipients, ["stays"]);
  assert.deepEqual(stderr.match(/\w+(?= does not get the new key)/g), ["leaves", "alias"]);
  assert.deepEqual(readableWith(removed.read(".env.keys"), keeper.read(".env")), []);
  await keeper.commit();
  assert.equal((await keeper.ok(["set", "B_TOKEN", "newer"])).stderr, "");
});

Deno.test("a key is replaced also by one that the history had before", WITH_GIT, async () => {
  using keeper = await repository({ ".env": "A_TOKEN=first\n" });
  await keeper.ok(["encrypt"]);
  await keeper.ok(["recipients", "add", "leaves", (await person()).key]);
  await keeper.commit();
  const first = keeper.read(".env");
  const commitAfter = async (...args: string[]): Promise<string> => {
    await keeper.ok(args);
    await keeper.commit();
    return keeper.read(".env");
  };
  const assertReplaced = async (text: string): Promise<void> => {
    assert.equal((await keeper.ok(["set", "B_TOKEN", "new"])).stderr, "");
    keeper.write(".env", text);
    assert.deepEqual(JSON.parse((await keeper.ok(["rotate", "--json"])).stdout).recipients, []);
  };

  // Both branches rotate, and the merge drops the key of one.
  await keeper.git("checkout", "-b", "side");
  const lost = await commitAfter("rotate");
  await keeper.git("checkout", "main");
  await commitAfter("recipients", "remove", "leaves");
  await keeper.git("merge", "--no-edit", "-s", "ours", "side");
  await assertReplaced(lost);

  // A rotation is reverted, and a later one removes someone.
  await keeper.git("checkout", "--force", "side");
  keeper.write(".env", first);
  await keeper.commit();
  await commitAfter("recipients", "remove", "leaves");
  await assertReplaced(lost);
});

Deno.test("after a rotation a recipient is told to unlock", WITH_GIT, async () => {
  const member = await person();
  using keeper = await twoFiles();
  await keeper.ok(["recipients", "add", "ops", member.key, ...PRODUCTION]);
  await keeper.commit();
  using clone = await repository({}, keeper);
  const unlock = ["unlock", "--identity", "-", ...PRODUCTION];
  await clone.ok(unlock, { stdin: member.identity });
  await keeper.ok(["rotate", ...PRODUCTION]);
  await keeper.commit();
  await clone.git("pull");
  const get = ["get", "LIVE_TOKEN", ...PRODUCTION];
  await clone.refuses(get, /run "coryl env unlock --identity FILE -f \.env\.production"/);
  await clone.ok(unlock, { stdin: member.identity });
  assert.equal((await clone.ok(get)).stdout, "live-secret\n");
});

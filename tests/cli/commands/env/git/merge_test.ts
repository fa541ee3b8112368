import assert from "node:assert/strict";
import { encodeText } from "../../../../../src/formats/text/encode_text.ts";
import { decryptValue } from "../../../../../src/secrets/decrypt_value.ts";
import { encryptValue, generateKeyPair } from "../../../../../src/secrets/encrypt_value.ts";
import { lacks } from "../../../../helpers.ts";
import { HEADER, KEYS, PRIVATE_KEY, PUBLIC_KEY, sealed } from "../../../../secrets/keys.ts";
import { IS_WINDOWS, project } from "../helpers.ts";
import { person, repository, type Step } from "./repository.ts";

const test = (name: string, fn: () => Promise<void>) =>
  Deno.test(name, { ignore: IS_WINDOWS || lacks("git") }, fn);

const BASE = `${HEADER}A_TOKEN=${sealed("a")}\nB_TOKEN=${sealed("b")}\nPORT=1\n`;

/** A repository with the driver, whose `main` has `.env`. */
async function team(text = BASE, ...steps: Step[]) {
  const repo = await repository({ ".env": text, ".env.keys": KEYS, ".gitignore": ".env.keys\n" });
  await repo.coryl("git-setup");
  await repo.commit(...steps);
  return repo;
}

/** What is left of a file with conflicts when each is resolved for one side. */
const keep = (side: "ours" | "theirs", text: string): string =>
  text.replace(/^<{7} ours\n([^]*?)^={7}\n([^]*?)^>{7} theirs\n/gm, side === "ours" ? "$1" : "$2");

test("neighbouring secrets merge with no private key", async () => {
  using repo = await team();
  Deno.removeSync(repo.path(".env.keys"));
  await repo.diverge(
    [["set", "A_TOKEN", "a2"], ["set", "C_TOKEN", "c"]],
    [["set", "B_TOKEN", "b2"], ["set", "D_TOKEN", "d"]],
  );
  await repo.git("merge", "other");
  assert.equal(await repo.git("status", "--short"), "");
  repo.write(".env.keys", KEYS);
  assert.deepEqual(repo.values(), {
    A_TOKEN: "a2",
    B_TOKEN: "b2",
    PORT: 1,
    C_TOKEN: "c",
    D_TOKEN: "d",
  });
});

test("two ciphertexts of one text are the same change only where the key shows it", async () => {
  using repo = await team();
  const withA = (text: string) => BASE.replace(/A_TOKEN=.*/, `A_TOKEN=${sealed(text)}`);
  await repo.diverge([withA("same")], [withA("same")]);
  Deno.removeSync(repo.path(".env.keys"));
  const { code, stderr } = await repo.tryGit("merge", "other");
  assert.equal(code, 1);
  assert.match(stderr, /error: \.env: Both sides changed A_TOKEN\nKeep the right lines/);
  await repo.git("merge", "--abort");
  repo.write(".env.keys", KEYS);
  await repo.git("merge", "other");
  assert.equal(repo.values().A_TOKEN, "same");
});

for (const how of ["merge", "rebase", "cherry-pick"]) {
  test(`${how}: values set beside a removal are encrypted for the new key alone`, async () => {
    using repo = await team(BASE, ["recipients", "add", "leaver", (await person()).key]);
    const edits = BASE.slice(HEADER.length).replace(/A_TOKEN=.*/, `A_TOKEN=${sealed("a2")} # new`)
      .replace(/B_TOKEN=.*\n/, "") + `MAIL_SECRET='${sealed("m$x")}'\n`;
    const edit = () => repo.write(".env", repo.read(".env").replace(/A_TOKEN[^]*/, () => edits));
    await repo.diverge([edit], [["recipients", "remove", "leaver"]]);
    await repo.git(how, "other");
    assert.deepEqual(repo.values(), { A_TOKEN: "a2", PORT: 1, MAIL_SECRET: "m$x" });
    assert.match(repo.read(".env"), /^A_TOKEN=encrypted:\S+ # new$/m);
    assert.doesNotMatch(repo.read(".env"), new RegExp(`leaver|${PUBLIC_KEY}|m\\$x`));
  });
}

test("without the new key it conflicts, and the steps that it names resolve that", async () => {
  const { identity, key } = await person();
  using repo = await team(BASE, ["recipients", "add", "me", key]);
  using home = project({ "key.txt": identity });
  await repo.diverge([["set", "MAIL_SECRET", "m"]], [["rotate"]]);
  repo.write(".env.keys", KEYS);
  const { code, stderr } = await repo.tryGit("merge", "other");
  assert.equal(code, 1);
  assert.match(
    stderr,
    /"git checkout --theirs \.env", "coryl env unlock .*"git checkout --merge \.env"/,
  );
  assert.match(repo.read(".env"), /\n<{7} ours\nMAIL_SECRET=\S+\n={7}\n>{7} theirs\n$/);
  await repo.git("checkout", "--theirs", ".env");
  await repo.coryl("unlock", "-f", ".env", "--identity", home.path("key.txt"));
  await repo.git("checkout", "--merge", ".env");
  assert.deepEqual(repo.values(), { A_TOKEN: "a", B_TOKEN: "b", PORT: 1, MAIL_SECRET: "m" });
});

test("a rotation merges with a change in the clear, with no private key", async () => {
  using repo = await team();
  await repo.diverge([["rotate"]], [BASE.replace("PORT=1", "PORT=2")]);
  const keys = repo.read(".env.keys");
  Deno.removeSync(repo.path(".env.keys"));
  await repo.git("merge", "other");
  repo.write(".env.keys", keys);
  assert.deepEqual(repo.values(), { A_TOKEN: "a", B_TOKEN: "b", PORT: 2 });
});

test("no value is encrypted for another file's key, or taken from another file", async () => {
  using repo = await team();
  const { publicKey, privateKey } = generateKeyPair();
  const ours = `${BASE}MAIL_SECRET=${sealed("m")}\n`;
  const swapped = BASE.replace(PUBLIC_KEY, publicKey)
    .replace(/encrypted:\S+/g, () => encryptValue("theirs", publicKey));
  repo.write(".env.keys", `${KEYS}DOTENV_PRIVATE_KEY_CI=${privateKey}\n`);
  await repo.commit(() => repo.write(".env.ci", `DOTENV_PUBLIC_KEY_CI=${publicKey}\n`));
  await repo.diverge([ours], [swapped]);
  assert.match((await repo.tryGit("merge", "other")).stderr, /not both here as this file's/);
  assert.equal(keep("ours", repo.read(".env")), swapped + ours.slice(BASE.length));

  await repo.git("reset", "--hard", "HEAD^");
  await repo.git("branch", "-D", "other");
  const pasted = `CI_TOKEN=${encryptValue("of ci", publicKey)}\n`;
  await repo.diverge([["rotate"]], [BASE + pasted]);
  assert.match((await repo.tryGit("merge", "other")).stderr, /CI_TOKEN .* not encrypted for this/);
  assert.ok(repo.read(".env").endsWith(`=======\n${pasted}>>>>>>> theirs\n`));
});

for (
  const [name, base, step] of [["rotated", BASE, "rotate"], [
    "first encrypted",
    "A_TOKEN=a\nB_TOKEN=b\nPORT=1\n",
    "encrypt",
  ]]
) {
  test(`where both sides ${name}, keeping either side gives a file with one key`, async () => {
    using repo = await team(base);
    await repo.diverge([[step], ["set", "PORT", "2"]], [[step], ["set", "C_TOKEN", "c"]]);
    const { code, stderr } = await repo.tryGit("merge", "other");
    assert.equal(code, 1);
    assert.match(stderr, /Each side gave the file a new key\nKeep the same side in each conflict/);
    const merged = repo.read(".env");
    assert.equal(keep("ours", merged), await repo.git("show", "main:.env"));
    const theirs = await repo.git("show", "other:.env");
    assert.equal(keep("theirs", merged), theirs.replace("PORT=1", "PORT=2"));
  });
}

test("a rotation conflicts with a recipient added or deleted on the other side", async () => {
  using repo = await team(BASE, ["recipients", "add", "old", (await person()).key]);
  const deleteLine = () =>
    repo.write(".env", repo.read(".env").replace(/^# coryl-recipient 1: old.*\n/m, ""));
  await repo.diverge([["rotate"]], [
    ["recipients", "add", "new", (await person()).key],
    deleteLine,
    ["set", "C_TOKEN", "c"],
  ]);
  const { stderr } = await repo.tryGit("merge", "other");
  assert.match(stderr, /One side changed the key, and the other the recipients/);
  assert.equal(keep("ours", repo.read(".env")), await repo.git("show", "main:.env"));
  const theirs = await repo.git("show", "other:.env");
  const lines = theirs.match(/^(?:# coryl-recipient|C_TOKEN).*/gm);
  assert.deepEqual(
    keep("theirs", repo.read(".env")).match(/^(?:# coryl-recipient|C_TOKEN).*/gm),
    lines,
  );
});

test("recipients added on both sides merge, unless one age key has two names", async () => {
  const [first, second] = [(await person()).key, (await person()).key];
  using repo = await team();
  const add = (name: string, key: string) => ["recipients", "add", name, key];
  await repo.diverge([add("a", first)], [add("a", first), add("b", second)]);
  await repo.git("merge", "other");
  assert.deepEqual(repo.read(".env").match(/(?<=recipient 1: )\w+/g), ["a", "b"]);
  await repo.git("reset", "--hard", "HEAD^");
  await repo.commit(add("c", second));
  assert.match((await repo.tryGit("merge", "other")).stderr, /b and c have the same age key/);
});

test("the line of a removed person does not come back by hand", async () => {
  using repo = await team(BASE, ["recipients", "add", "leaver", (await person()).key]);
  const [line] = /^# coryl-recipient.*\n/m.exec(repo.read(".env"))!;
  await repo.commit(["recipients", "remove", "leaver"]);
  await repo.diverge([["set", "PORT", "2"]], [line + repo.read(".env")]);
  assert.match((await repo.tryGit("merge", "other")).stderr, /leaver was not added with the/);
  assert.doesNotMatch(keep("ours", repo.read(".env")), /leaver/);
});

test("a stash of decrypted secrets is not encrypted for a key that was swapped", async () => {
  using repo = await team();
  const { publicKey, privateKey } = generateKeyPair();
  await repo.coryl("decrypt", "A_TOKEN");
  await repo.git("stash");
  await repo.commit(BASE.replace(PUBLIC_KEY, publicKey));
  assert.equal((await repo.tryGit("stash", "pop")).code, 1);
  const ciphertexts = repo.read(".env").match(/encrypted:\S+/g)!;
  assert.deepEqual(ciphertexts.map((each) => decryptValue(each, PRIVATE_KEY)), ["a", "a", "b"]);
  assert.deepEqual(ciphertexts.filter((each) => decryptValue(each, privateKey)), []);
});

test("reverting a removal does not bring back the key or the person", async () => {
  using repo = await team(BASE, ["recipients", "add", "leaver", (await person()).key]);
  await repo.commit(["recipients", "remove", "leaver"]);
  await repo.commit(["set", "MAIL_SECRET", "m"]);
  const before = repo.read(".env");
  const { code, stderr } = await repo.tryGit("revert", "--no-edit", "HEAD^");
  assert.equal(code, 1);
  assert.match(stderr, /The key of theirs was retired earlier\nKeep ours/);
  assert.equal(keep("ours", repo.read(".env")), before);
});

test("nor does a branch that went back to a key which only it had retired", async () => {
  using repo = await team();
  await repo.git("checkout", "-q", "-b", "other");
  await repo.commit(["rotate"]);
  const retired = repo.read(".env");
  await repo.commit(["rotate"]);
  await repo.commit(retired);
  await repo.git("checkout", "-q", "main");
  await repo.commit(["set", "MAIL_SECRET", "m"]);
  assert.match((await repo.tryGit("merge", "other")).stderr, /key of theirs was retired/);
});

test("a secret that one side added in the clear is encrypted, also in a conflict", async () => {
  using repo = await team("A_TOKEN=first-a\nLICENSE=first-l\nPORT=1\n");
  await repo.commit(() => repo.write(".env.example", "PIN= # @secret\n"));
  await repo.diverge([["encrypt"], ["encrypt", "LICENSE"]], [
    "A_TOKEN=clear-a\nLICENSE=clear-l\nPORT=2\nPIN=clear-pin\nDB=pg://u:clear-db@h/d\n",
  ]);
  const keys = repo.read(".env.keys");
  Deno.removeSync(repo.path(".env.keys"));
  assert.equal((await repo.tryGit("merge", "other")).code, 1);
  assert.doesNotMatch(repo.read(".env"), /clear-/);
  await repo.git("merge", "--abort");

  repo.write(".env.keys", keys);
  const { code, stderr } = await repo.tryGit("merge", "other");
  assert.equal(code, 0, stderr);
  assert.match(stderr, /One side has PIN in the clear, so the merge encrypted it/);
  assert.doesNotMatch(repo.read(".env") + stderr, /clear-/);
  assert.match(repo.read(".env"), /^PORT=2$/m);
  const values = { A_TOKEN: "clear-a", LICENSE: "clear-l", PIN: "clear-pin", PORT: 2 };
  assert.deepEqual(repo.values(), { ...values, DB: "pg://u:clear-db@h/d" });
});

for (const command of ["merge other", "cherry-pick other", "rebase main other", "stash pop"]) {
  test(`${command}: a secret that only the other side's schema marks is encrypted too`, async () => {
    using repo = await team("A_TOKEN=a\n");
    await repo.commit(() => repo.write(".env.schema", "A_TOKEN=\n"));
    const mark = () => repo.write(".env.schema", "A_TOKEN=\nPIN= # @secret\n");
    const edits = [() => repo.write(".env", "A_TOKEN=a\nPIN=clear-pin\n"), mark];
    if (command === "stash pop") await repo.commit(...edits, () => repo.git("stash"), ["encrypt"]);
    else await repo.diverge([["encrypt"]], edits);
    await repo.git(...command.split(" "));
    assert.match(repo.read(".env"), /^PIN=encrypted:/m);
    assert.deepEqual(repo.values(), { A_TOKEN: "a", PIN: "clear-pin" });
  });
}

test("a stash of decrypted secrets gets their ciphertexts back, and undoes no change", async () => {
  using repo = await team();
  await repo.commit(["decrypt"], () => repo.git("stash"), ["set", "B_TOKEN", "b2"]);
  await repo.git("stash", "pop");
  assert.equal(await repo.git("status", "--short"), "");
});

test("a stash of decrypted secrets gives a new key no value that it did not have", async () => {
  using repo = await team();
  const { publicKey, privateKey } = generateKeyPair();
  const replaced = HEADER.replace(PUBLIC_KEY, publicKey) +
    `A_TOKEN=${encryptValue("other", publicKey)}\nPORT=1\n`;
  await repo.commit(["decrypt"], () => repo.git("stash"), replaced);
  repo.write(".env.keys", `DOTENV_PRIVATE_KEY=${privateKey},${PRIVATE_KEY}\n`);
  await repo.git("stash", "pop");
  assert.equal(repo.read(".env"), replaced);
});

test("a key that was replaced above the old ciphertexts gets no value, even if it is here", async () => {
  using repo = await team();
  const { publicKey, privateKey } = generateKeyPair();
  const added = `MAIL_SECRET=${sealed("m")}\n`;
  await repo.diverge([BASE + added], [BASE.replace(PUBLIC_KEY, publicKey)]);
  repo.write(".env.keys", `DOTENV_PRIVATE_KEY=${privateKey},${PRIVATE_KEY}\n`);
  const { stderr } = await repo.tryGit("merge", "other");
  assert.match(stderr, /The key of theirs was replaced, and not rotated\nFind out who/);
  assert.ok(repo.read(".env").includes(`<<<<<<< ours\n${added}=======`));
});

test("a value that is marked public stays in the clear", async () => {
  using repo = await team("A_TOKEN=a\n");
  await repo.commit(() => repo.write(".env.schema", "ERRORS_TO= # @public\n"));
  const added = "ERRORS_TO=https://id:open-word@example.com/1\n";
  await repo.diverge([["encrypt"]], [`A_TOKEN=a\n${added}`]);
  await repo.git("merge", "other");
  assert.ok(repo.read(".env").endsWith(added));
});

test("what one side decrypted stays so through a rotation only if it is marked", async () => {
  using repo = await team(`${BASE}LICENSE=${sealed("AB-CD")}\n`, ["encrypt", "PORT"]);
  const mark = () => repo.write(".env.schema", "PORT= # @public\n");
  await repo.diverge([["rotate"]], [["decrypt", "PORT", "A_TOKEN", "LICENSE"], mark]);
  await repo.git("merge", "other");
  assert.match(repo.read(".env"), /^A_TOKEN=encrypted:.*\nB_TOKEN=.*\nPORT=1\nLICENSE=encrypted:/m);
  assert.deepEqual(repo.values(), { A_TOKEN: "a", B_TOKEN: "b", PORT: 1, LICENSE: "AB-CD" });
});

test("clear text in place of a ciphertext is encrypted with no private key, unless it is blank", async () => {
  const file = (license: string, note: string, port: number) =>
    `${HEADER}LICENSE=${license}\nNOTE=${note}\nPORT=${port}\n`;
  const [license, note] = [sealed("AB-CD"), sealed("n")];
  const { text, stderr } = await mergeDirectly([
    file(license, note, 1),
    file(license, note, 2),
    file("EF-GH", "", 1),
  ]);
  const [ciphertext] = /encrypted:\S+/.exec(text)!;
  assert.equal(text, file(ciphertext, "", 2));
  assert.equal(decryptValue(ciphertext, PRIVATE_KEY), "EF-GH");
  assert.match(stderr, /^warning: \.env: One side has LICENSE in the clear.*\n$/);
});

test("a file that both sides added, in a folder, merges", async () => {
  using repo = await team();
  const write = (text: string) => () => repo.write("my app/.env.ci", text);
  await repo.diverge([write("A=1\nB=1\n")], [write("A=1\nC=1\n")]);
  await repo.git("-C", "my app", "merge", "other");
  assert.equal(repo.read("my app/.env.ci"), "A=1\nB=1\nC=1\n");
});

async function mergeDirectly(versions: (string | Uint8Array)[], path = ".env") {
  const [base, ours, theirs] = versions;
  using folder = project({ base, ours, theirs });
  const result = await folder.env(["merge", "base", "ours", "theirs", path]);
  assert.deepEqual(folder.files(), ["base", "ours", "theirs"]);
  return { ...result, bytes: Deno.readFileSync(folder.path("ours")), text: folder.read("ours") };
}

test("the result has the encoding of the side that changed it", async () => {
  const as = (encoding: string, text: string) => encodeText(text, encoding, { file: "" });
  for (const encoding of ["utf-8-sig", "utf-16", "cp1252"]) {
    const { bytes } = await mergeDirectly(["A=1\n", "A=é\n", as(encoding, "A=1\r\nB=ü\r\n")]);
    assert.deepEqual(bytes, as(encoding, "A=é\r\nB=ü\r\n"));
  }
  const { text } = await mergeDirectly(["", "A=日\n", as("cp1252", "B=ü\n")]);
  assert.equal(text, "A=日\nB=ü\n");
});

test("what cannot be parsed is merged as text, unless the keys differ", async () => {
  const marker = "<<<<<<< left over\n";
  const clean = await mergeDirectly(["A=1\n\nB=1\n", `${marker}A=1\n\nB=1\n`, "A=1\n\nB=2\n"]);
  assert.deepEqual([clean.code, clean.text], [0, `${marker}A=1\n\nB=2\n`]);
  assert.match(clean.stderr, /merged as text.*merge-conflict markers/);

  const code = await mergeDirectly(["a=1\nb=1\n", "a=2\nb=1\n", "a=1\nb=2\n"], ".env.ts");
  assert.deepEqual([code.code, keep("theirs", code.text)], [1, "a=1\nb=2\n"]);

  const [ours, theirs] = [`${BASE}C=${sealed("c")}\n`, BASE.replace(PUBLIC_KEY, "damaged")];
  const keys = await mergeDirectly([BASE, ours, theirs]);
  assert.deepEqual([keys.code, keep("ours", keys.text), keep("theirs", keys.text)], [
    1,
    ours,
    theirs,
  ]);
});

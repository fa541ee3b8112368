import assert from "node:assert/strict";
import { lacks } from "../../../../helpers.ts";
import { HEADER, KEYS, PUBLIC_KEY, sealed } from "../../../../secrets/keys.ts";
import { IS_WINDOWS, project } from "../helpers.ts";
import { person, repository } from "./repository.ts";

const ignore = IS_WINDOWS || lacks("git");

async function diff(old: string, now: string, ...flags: string[]): Promise<string> {
  using folder = project({ "old.env": old, "new.env": now, ".env.keys": KEYS });
  const { code, stdout, stderr } = await folder.env(["diff", "old.env", "new.env", ...flags]);
  assert.deepEqual([code, stderr], [0, ""]);
  return stdout;
}

Deno.test("it lists added, removed and changed keys, and exits 0", async () => {
  const versions = ["A=1\nB=1\nC=1\n", "# new\nD=1\nC=2\nB=1\n"] as const;
  assert.equal(await diff(...versions), "- A=1\n+ D=1\n~ C: 1 -> 2\n");
  const { added, removed, changed } = JSON.parse(await diff(...versions, "--json"));
  assert.deepEqual([added, removed, changed], [[{ key: "D" }], [{ key: "A" }], [{ key: "C" }]]);
});

Deno.test("it compares what values mean", async () => {
  const old = `A=x\nB=$A\nC="1\n2"\nD=${sealed("d")}\nE='${sealed("$A")}'\n`;
  const now = `export A='x'\r\nB="\${A}"\r\nC="1\\n2"\r\nD="${sealed("d")}"\r\nE=${sealed("\\$A")}`;
  assert.equal(await diff(old, now), "No differences\n");
  const changed = await diff(
    "A=$X\nB=${X:-1}\nC=$X+1\nD=1\nE=1\nE=2\n",
    "A='$X'\nB=${X:-2}\nC=\"$X+1\"\n#@if ${X}\nD=1\n#@endif\nE=2\n",
    "--json",
  );
  assert.deepEqual(JSON.parse(changed).changed, [..."ABCDE"].map((key) => ({ key })));
  assert.deepEqual(JSON.parse(changed).directives.added, ["#@if ${X}", "#@endif"]);
});

Deno.test("a key that is a secret on either side is masked on both", async () => {
  const old = `#@def PIN secret=true\nPIN=hush-1\nLICENSE=${sealed("hush-2")}\nSAME=${
    sealed("hush-3")
  }
TOKEN=\${PART}\nPART=hush-4\nDB=pg://u:hush-5@one/d\nX=ghp_hush${"a".repeat(32)}\n`;
  const now = "PIN=hush-6\nLICENSE=hush-7\nSAME=hush-3\nTOKEN=${PART}\nPART=hush-8\n" +
    "DB=pg://u:hush-9@two/d\nX=hush-10\nNEW_KEY=hush-11\n";
  const shown = await diff(old, now);
  assert.doesNotMatch(shown + await diff(now, old), /hush/);
  assert.match(shown, /^~ DB: pg:\/\/u:\*+@one\/d -> pg:\/\/u:\*+@two\/d$/m);
  assert.match(shown, /^! SAME: the same, and now in the clear$/m);
  assert.match(await diff(old, now, "--reveal"), /^~ LICENSE: hush-2 -> hush-7$/m);
});

Deno.test(
  "a rotation changes no value, and without the key that is not known",
  { ignore },
  async () => {
    using repo = await repository({ ".env.keys": KEYS, ".gitignore": ".env.keys\n" });
    const { key } = await person();
    await repo.commit(`${HEADER}A=${sealed("a")}\nPORT=1\n`, ["recipients", "add", "leaver", key]);
    await repo.coryl("recipients", "remove", "leaver");
    const keys = `^~ public key: ${PUBLIC_KEY} -> \\w{66}\n- recipient leaver ${key}\n`;
    assert.match(await repo.coryl("diff", ".env"), new RegExp(`${keys}$`));
    Deno.removeSync(repo.path(".env.keys"));
    assert.match(await repo.coryl("diff", ".env"), new RegExp(`${keys}\\? A: not compared`));
    const { changed, notCompared } = JSON.parse(await repo.coryl("diff", ".env", "--json"));
    assert.deepEqual([changed, notCompared], [[], [{ key: "A" }]]);
  },
);

Deno.test("it reads revisions as Git names them, with their own schema", { ignore }, async () => {
  using repo = await repository({
    "app/.env": "A=1\nPIN=1234\n",
    "app/.env.schema": "PIN= # @secret\n",
  });
  await repo.commit();
  await repo.git("rm", "app/.env.schema");
  await repo.commit(() => repo.write("app/.env", "A=2\nPIN=5678\n"));
  repo.write("app/.env", "A=3\nPIN=5678\n");
  const inApp = (...args: string[]) => repo.env(["diff", ...args], { cwd: repo.path("app") });
  const pin = "~ PIN: ******** -> ********\n";
  assert.equal((await inApp(".env")).stdout, "~ A: 2 -> 3\n");
  assert.equal((await inApp("HEAD^:./.env")).stdout, `~ A: 1 -> 3\n${pin}`);
  assert.equal((await inApp(":app/.env", "main~1:app/.env")).stdout, `~ A: 2 -> 1\n${pin}`);

  repo.write("app/.env.new", "N=1\nstray line\n");
  const added = await inApp(".env.new");
  assert.equal(added.stdout, "+ N=1\n");
  assert.equal((await inApp(".env.new", "--deny-warnings")).code, 1);
  assert.match(added.stderr, /\.env\.new:2:1: The line is not an assignment[^]*every key is new/);
  for (
    const [name, why] of [
      ["nope:./.env", /no revision nope/],
      ["HEAD:./.env.new", /HEAD does not have/],
      [".env.x", /does not exist/],
      ["a.json", /no \.env file/],
    ] as const
  ) {
    const { code, stderr } = await inApp(name);
    assert.equal(code, 1);
    assert.match(stderr, why);
  }
});

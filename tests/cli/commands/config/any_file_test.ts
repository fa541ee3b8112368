import assert from "node:assert/strict";
import { Coryl } from "../../../../mod.ts";
import { POSIX_ONLY } from "../../../app_helpers.ts";
import { coryl, tempFolder } from "../../../helpers.ts";

function project(files: Record<string, string>) {
  const folder = tempFolder(files);
  const config = (line: string) => coryl(["config", ...line.split(" ")], { cwd: folder.root });
  /** Runs commands that must succeed, all at once, and returns what they printed. */
  const all = async (...lines: string[]) =>
    (await Promise.all(lines.map(config))).map(({ code, stdout, stderr }) => {
      assert.equal(code, 0, stderr);
      return stdout;
    });
  return { ...folder, config, all };
}

Deno.test("config set --file keeps types, tags and spellings, and loses no concurrent edit", async () => {
  const text =
    "tls: yes\npython: 3.9\nrestart: no\nbucket: !Ref Store\nname: !Ref A\nports: [80]\nold: 1\n";
  using folder = project({ "c.yaml": text });
  await folder.all(
    ...[
      "tls false",
      "python 3.10",
      "restart always",
      "bucket Other",
      'name {"!Sub":"x"}',
      "ports 1,2",
    ]
      .map((edit) => `set --file c.yaml ${edit}`),
    "delete --file c.yaml old",
  );
  assert.equal(
    folder.read("c.yaml"),
    "tls: false\npython: 3.10\nrestart: always\nbucket: !Ref Other\nname: !Sub x\nports: [1, 2]\n",
  );
  const [python, bucket, json, table] = await folder.all(
    ...["get python", "get bucket", "show --json", "show"].map((line) => `${line} --file c.yaml`),
  );
  assert.deepEqual([python, bucket], ["3.10\n", '{"!Ref": "Other"}\n']);
  assert.deepEqual(JSON.parse(json).config.name, { "!Sub": "x" });
  assert.match(table, /^bucket +!Ref Other\nname +!Sub x\nports\.0 +1\nports\.1 +2\n$/m);
});

Deno.test("config set --file says which keys follow an alias, and leaves no lock file", async () => {
  const text = "kind: A\n---\nx-app: &app\n  image: shop:1\nweb:\n  <<: *app\n";
  using folder = project({ "c.yaml": text });
  const [said] = await folder.all("set --file c.yaml --document 1 x-app.image shop:2");
  assert.match(said, /also changed 1 key:\n {2}web\.image\n$/);
  const [json] = await folder.all("set --file c.yaml --document 1 x-app.image shop:3 --json");
  assert.deepEqual(JSON.parse(json).followers, ["web.image"]);
  assert.deepEqual([folder.read("c.yaml"), folder.files()], [text.replace(":1", ":3"), ["c.yaml"]]);
});

Deno.test("config set --file waits for a lock, and keeps a real file of its name", async () => {
  using folder = project({ "Pipfile": "n = 1\n", "Pipfile.lock": "{}" });
  const held = new Coryl({ root: folder.root }).configs.add("p", "Pipfile");
  const lock = await held.lock();
  const waiting = folder.all("set --file Pipfile n 3");
  await folder.all("get --file Pipfile n");
  await held.set("n", 2);
  await lock.release();
  await waiting;
  assert.deepEqual([folder.read("Pipfile"), folder.read("Pipfile.lock")], ["n = 3\n", "{}"]);
});

Deno.test(
  "config --file follows a link, and creates a file but no folder",
  POSIX_ONLY,
  async () => {
    using folder = project({ "far/real": "n: 1\n", "near/.keep": "" });
    Deno.symlinkSync("../far/real", folder.path("near/c.yaml"));
    await folder.all("set --file near/c.yaml n 2", "set --file near/.newrc --format toml a.b 1");
    assert.deepEqual([folder.read("far/real"), folder.read("near/.newrc")], [
      "n: 2\n",
      "[a]\nb = 1\n",
    ]);
    assert.equal((await folder.config("set --file typo/c.yaml n 2")).code, 1);
    assert.deepEqual(folder.files(), ["far/real", "near/.keep", "near/.newrc", "near/c.yaml"]);
  },
);

Deno.test("config --file fails clearly, and writes nothing", async () => {
  using folder = project({ "two.yaml": "a: 1\n---\na: 2\n", "a.ini": "a = 1\n" });
  const failures: [string, number, RegExp][] = [
    ["set --file two.yaml a 3", 1, /--document/],
    ["delete --file none.toml a", 1, /does not exist/],
    ["get --file . a", 2, /regular file/],
    ["get --file a.ini a", 1, /--format/],
    ["get --file two.yaml --format toml a", 2, /contradicts/],
    ["set --file two.yaml a", 2, /VALUE is missing/],
    ["get --file two.yaml --root . a", 2, /--root is for a manifest/],
    ["get s a --document 1", 2, /--document describes a --file/],
  ];
  await Promise.all(failures.map(async ([line, expected, words]) => {
    const { code, stdout, stderr } = await folder.config(line);
    assert.deepEqual([code, stdout], [expected, ""], line);
    assert.match(stderr, words);
  }));
  assert.deepEqual(folder.files(), ["a.ini", "two.yaml"]);
});

Deno.test("config set keeps a leading zero only over a number that has one", async () => {
  using folder = project({ "c.yaml": "mode: 0644\nport: 80\n" });
  const [port] = await Promise.all([
    folder.config("set --file c.yaml port 0755"),
    folder.all("set --file c.yaml mode 0755"),
  ]);
  assert.deepEqual([port.code, folder.read("c.yaml")], [1, "mode: 0755\nport: 80\n"]);
});

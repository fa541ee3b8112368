import assert from "node:assert/strict";
import { encodeText } from "../../../../src/formats/text/encode_text.ts";
import { Coryl } from "../../../../mod.ts";
import { lacks, PROJECT, run } from "../../../helpers.ts";
import { project } from "./helpers.ts";

const QUIET_SUCCESS = { code: 0, stdout: "", stderr: "" };

Deno.test("env set and env unset change one entry, and print nothing", async () => {
  using folder = project({ ".env": "# top\nexport A = 1  # note\nB=2\n" });
  assert.deepEqual(await folder.env(["set", "A", "-5"]), QUIET_SUCCESS);
  assert.deepEqual(await folder.env(["set", "--raw", "C", "${A}x"]), QUIET_SUCCESS);
  assert.deepEqual(await folder.env(["set", "--stdin", "D"], { stdin: "a\nb\n" }), QUIET_SUCCESS);
  assert.deepEqual(await folder.env(["unset", "B"]), QUIET_SUCCESS);
  assert.equal(folder.read(".env"), '# top\nexport A = -5  # note\nC=${A}x\nD="a\\nb"\n');
  assert.deepEqual(folder.files(), [".env"]);
});

Deno.test("env get prints exactly what env set was given", async () => {
  using folder = project();
  for (const value of ["", "--help", ' it\'s "$(x)" `y` ${A} \\ #\r\n', "$A-$B"]) {
    await folder.env(["set", "--", "KEY", value]);
    assert.equal((await folder.env(["get", "KEY"])).stdout, `${value}\n`);
  }
});

Deno.test("env set edits the file that a load would read, or the one that the flags name", async () => {
  using folder = project({ ".env-fuse": "A=1\n", "sub/x": "" });
  await folder.env(["set", "--walk", "A", "2"], { cwd: folder.path("sub") });
  await folder.env(["set", "--mode", "prod", "A", "3"]);
  await folder.env(["set", "-f", ".env-fuse", "-f", "sub/x", "A", "4"]);
  assert.deepEqual(folder.files().map((name) => [name, folder.read(name)]), [
    [".env-fuse", "A=2\n"],
    [".env-fuse.prod", "A=3\n"],
    ["sub/x", "A=4\n"],
  ]);
});

Deno.test("env set warns of a value that is invalid or overridden, and of a built file", async () => {
  using folder = project({
    ".env": "#@def N type=int\nENVO_EXTENDED_BY=top\n",
    top: "A=1\n",
    "a.env-fuse": "",
  });
  assert.match((await folder.env(["set", "N", "x"])).stderr, /^warning: \.env:3:.*N/);
  assert.match((await folder.env(["set", "A", "2"])).stderr, /^warning: A is overridden by top:1/);
  await folder.env(["fuse", "-f", "a.env-fuse"]);
  assert.match(
    (await folder.env(["set", "-f", "a.env", "A", "2"])).stderr,
    /built by "coryl env fuse"/,
  );
});

Deno.test("env set and env unset refuse bad input, and write nothing", async () => {
  using folder = project({ ".env": "PORT=1\n" });
  for (
    const [args, code, message] of [
      [["set", "A=hunter2"], 2, /VALUE is missing/],
      [["set", "A=hunter2", "x"], 1, /"A=\.\.\." cannot be a key/],
      [["set", "-f", "-", "A", "1"], 2, /Stdin cannot be edited/],
      [["set", "-f", "a.json", "A", "1"], 1, /Only a \.env file/],
      [["set", "--raw", "A", "1\nB=hunter2"], 1, /not one whole value/],
      [["unset", "-f", "none", "A"], 1, /none: The file does not exist/],
      [["unset", "PROT"], 0, /^warning: .*Did you mean "PORT"/],
    ] as const
  ) {
    const result = await folder.env([...args]);
    assert.equal(result.code, code);
    assert.match(result.stderr, message);
    assert.doesNotMatch(result.stderr, /hunter2/);
  }
  assert.deepEqual([folder.files(), folder.read(".env")], [[".env"], "PORT=1\n"]);
});

Deno.test("env unset removes several keys at once", async () => {
  using folder = project({ ".env": "A=1\nB=2\n__proto__=3\n" });
  assert.deepEqual(await folder.env(["unset", "__proto__", "A"]), QUIET_SUCCESS);
  assert.equal(folder.read(".env"), "B=2\n");
});

Deno.test({
  name: "env set refuses a .env that is a FIFO, without waiting for its writer",
  ignore: lacks("bash"),
  async fn() {
    using folder = project();
    await run("mkfifo", [folder.path(".env")]);
    const { code, stderr } = await folder.env(["set", "A", "1"]);
    assert.equal(code, 1);
    assert.match(stderr, /^error: \.env: A pipe or a device cannot be edited/);
  },
});

Deno.test("env set waits for Resource.lock(), so neither edit is lost", async () => {
  using folder = project({ ".env": "A=1\n" });
  const file = new Coryl({ root: folder.root }).registerFile("env", ".env");
  let set;
  {
    await using _lock = await file.lock();
    const text = await file.readText();
    using watcher = Deno.watchFs(folder.root);
    set = folder.env(["set", "B", "2"]);
    // Each attempt creates and removes this folder.
    for await (const { kind, paths } of watcher) {
      if (kind === "remove" && paths[0].endsWith(".editing")) break;
    }
    await file.writeText(`${text}C=3\n`);
  }
  assert.deepEqual([await set, folder.read(".env")], [QUIET_SUCCESS, "A=1\nC=3\nB=2\n"]);
});

/** Linux lets a process mount in a namespace of its own, unless a container or a policy forbids it. */
const CAN_MOUNT = Deno.build.os === "linux" && !lacks("unshare") &&
  (await run("unshare", ["-rm", "mount", "--bind", PROJECT, PROJECT])).code === 0;

for (
  const [folderIs, prepare] of [["writable", ""], [
    "read-only",
    "mount --bind app app; mount -o remount,ro,bind app;",
  ]]
) {
  Deno.test({
    name: `env set and env fuse write a bind-mounted file in place, in a ${folderIs} folder`,
    ignore: !CAN_MOUNT,
    async fn() {
      using folder = project({
        "host.env": "A=1\nLONG=xxxxxxxxxxxx\n",
        "app/.env": "",
        ".env-fuse": "F=1\n",
      });
      const mounted = (script: string) =>
        run("unshare", [
          "-rm",
          "sh",
          "-ec",
          `${prepare} mount --bind host.env app/.env; cd app; ${script}`,
        ], folder.withCoryl());
      const { stderr } = await mounted("coryl env set B 2 & coryl env unset LONG; wait");
      assert.match(stderr, /^(warning: \.env: .* written in place.*\n){2}$/);
      assert.deepEqual([folder.read("host.env"), folder.read("app/.env")], ["A=1\nB=2\n", ""]);
      assert.match(
        (await mounted("coryl env fuse -f ../.env-fuse -o .env --force")).stderr,
        /written in place/,
      );
      assert.match(folder.read("host.env"), /\n\nF=1\n$/);
    },
  });
}

Deno.test("env set in a subfolder edits the .env that a load there reads", async () => {
  const files = { "deno.json": "{}", "sample.env": "PORT=80 # @type:int", ".env": "PORT=1\n" };
  using folder = project({ ...files, "src/main.ts": "" });
  const { code, stderr } = await folder.env(["set", "PORT", "2"], { cwd: folder.path("src") });
  assert.deepEqual([code, stderr, folder.read(".env")], [0, "", "PORT=2\n"]);
});

Deno.test("env set and fuse keep to --encoding, and a guessed one is mentioned", async () => {
  const encode = (text: string) => encodeText(text, "gbk", { file: "" });
  using folder = project({ ".env-fuse": encode("A=数据库\n"), latin: Uint8Array.of(35, 233, 10) });
  assert.equal((await folder.env(["set", "B", "北京", "--encoding", "gbk"])).stderr, "");
  assert.deepEqual(Deno.readFileSync(folder.path(".env-fuse")), encode("A=数据库\nB='北京'\n"));
  await folder.env(["fuse", "--encoding", "gbk"]);
  assert.deepEqual(await folder.env(["get", "B"]), { code: 0, stdout: "北京\n", stderr: "" });
  folder.write(".env-fuse", encode("A=数据\n"));
  assert.match((await folder.env(["get", "B"])).stderr, /stale/);
  assert.match((await folder.env(["set", "B", "ü", "-f", "latin"])).stderr, /--encoding/);
});

import assert from "node:assert/strict";
import { systemHost } from "../../src/env/host/system_host.ts";
import {
  fileHistory,
  INDEX,
  readRevision,
  versionsInGit,
} from "../../src/workflows/git/revisions.ts";
import { lacks, run, tempFolder } from "../helpers.ts";

const text = (bytes?: Uint8Array) => bytes && new TextDecoder().decode(bytes);
const NAME = "apps/a b/[x].env";

async function git(cwd: string, ...args: string[]) {
  const user = ["-c", "user.name=test", "-c", "user.email=test@example.com"];
  const { code, stderr } = await run("git", [...user, ...args], { cwd });
  assert.equal(code, 0, stderr);
}

Deno.test(
  "a file is read from the index, a revision and its history",
  { ignore: lacks("git") },
  async () => {
    using folder = tempFolder();
    const [host, path] = [systemHost(), folder.path(NAME).replaceAll("\\", "/")];
    await git(folder.root, "init");
    for (const content of ["K=1\n", "K=1\nOTHER=1\n", "K=2\n", "K=3\n"]) {
      folder.write(NAME, content);
      await git(folder.root, "add", "-A");
      if (content !== "K=3\n") await git(folder.root, "commit", "-m", "Edit");
    }
    assert.equal(text(await readRevision(host, path, INDEX)), "K=3\n");
    assert.equal(text(await readRevision(host, path, "HEAD~2")), "K=1\n");
    assert.equal(await readRevision(host, `${path}.none`, "HEAD"), undefined);
    await assert.rejects(readRevision(host, path, "--all"), /there is no revision --all/);
    assert.deepEqual((await versionsInGit(host, path)).map(text), ["K=3\n", "K=2\n"]);
    const history = await fileHistory(host, path, "^K=");
    assert.deepEqual(history.map(({ before, after }) => [text(before), text(after)]), [
      [undefined, "K=1\n"],
      ["K=1\nOTHER=1\n", "K=2\n"],
    ]);
  },
);

Deno.test("outside a repository, only a named revision is an error", async () => {
  using folder = tempFolder({ ".env": "K=1\n" });
  const [host, path] = [systemHost(), folder.path(".env").replaceAll("\\", "/")];
  assert.deepEqual([await versionsInGit(host, path), await fileHistory(host, path, "K")], [[], []]);
  await assert.rejects(readRevision(host, path, "HEAD"), /Git cannot/);
});

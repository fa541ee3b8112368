import assert from "node:assert/strict";
import { generateIdentity, identityToRecipient } from "age-encryption";
import { decryptValue } from "../../../../../src/secrets/decrypt_value.ts";
import { lacks, run } from "../../../../helpers.ts";
import { project } from "../helpers.ts";

export const WITH_GIT = { ignore: lacks("git") };

/** A project in a new Git repository, or in a clone of `origin`. */
export async function repository(files: Record<string, string> = {}, origin?: { root: string }) {
  const app = project();
  const git = async (...args: string[]) => {
    const settings = ["user.name=test", "user.email=test@example.com", "core.autocrlf=false"];
    const done = await run("git", [...settings.flatMap((each) => ["-c", each]), ...args], {
      cwd: app.root,
    });
    assert.equal(done.code, 0, done.stderr);
    return done.stdout;
  };
  await (origin ? git("clone", origin.root, ".") : git("init", "-b", "main"));
  for (const [name, text] of Object.entries(files)) app.write(name, text);
  return {
    ...app,
    git,
    commit: async () => void (await git("add", "-A"), await git("commit", "-m", "Edit")),
    /** Runs `coryl env`, which must succeed. */
    async ok(args: string[], options?: Parameters<typeof app.env>[1]) {
      const done = await app.env(args, options);
      assert.equal(done.code, 0, done.stderr);
      return done;
    },
    /** Runs `coryl env`, which must fail with this error and change no file. */
    async refuses(args: string[], error: RegExp, options?: Parameters<typeof app.env>[1]) {
      const state = () =>
        app.files().filter((name) => !name.startsWith(".git/")).map((
          name,
        ) => [name, app.read(name)]);
      const before = state();
      const { code, stdout, stderr } = await app.env(args, options);
      assert.match(stderr, error);
      assert.notEqual(code, 0);
      assert.deepEqual([stdout, state()], ["", before]);
    },
    /** Returns the line that assigns `key`. */
    line: (key: string, file = ".env") => new RegExp(`^${key}=.*$`, "m").exec(app.read(file))![0],
    edit: (file: string, from: string | RegExp, to: string) =>
      app.write(file, app.read(file).replace(from, () => to)),
  };
}

/** Someone with an age identity. */
export async function person() {
  const identity = await generateIdentity();
  return { identity, key: await identityToRecipient(identity) };
}

/** Returns each plaintext in `text` that one of the keys in `keys` opens. */
export function readableWith(keys: string, text: string): string[] {
  return (text.match(/encrypted:[\w+/=]+/g) ?? []).flatMap((value) =>
    (keys.match(/\b[\da-f]{64}\b/g) ?? []).flatMap((key) => decryptValue(value, key) ?? [])
  );
}

import assert from "node:assert/strict";
import { generateIdentity, identityToRecipient } from "age-encryption";
import { loadEnv } from "../../../../../mod.ts";
import { run } from "../../../../helpers.ts";
import { project } from "../helpers.ts";

/** Keeps the user's and the system's Git settings out of a test. */
export const GIT_ENV = {
  GIT_CONFIG_GLOBAL: "/dev/null",
  GIT_CONFIG_NOSYSTEM: "1",
  GIT_AUTHOR_NAME: "test",
  GIT_AUTHOR_EMAIL: "test@example.com",
  GIT_COMMITTER_NAME: "test",
  GIT_COMMITTER_EMAIL: "test@example.com",
};

/** A step of a branch: the new text of `.env`, or the arguments of `coryl env`. */
export type Step = string | string[] | (() => unknown);

/** A Git repository on the branch `main`, which has not committed `files` yet. */
export async function repository(files: Record<string, string | Uint8Array> = {}) {
  const folder = project(files);
  const tryGit = (...args: string[]) => run("git", args, { cwd: folder.root, env: GIT_ENV });
  const succeed = async (running: ReturnType<typeof run>): Promise<string> => {
    const { code, stdout, stderr } = await running;
    assert.equal(code, 0, stdout + stderr);
    return stdout;
  };
  const git = (...args: string[]) => succeed(tryGit(...args));
  const coryl = (...args: string[]) => succeed(folder.env(args, { env: GIT_ENV }));
  /** Commits these steps, past the hook. */
  const commit = async (...steps: Step[]): Promise<void> => {
    for (const step of steps) {
      if (typeof step === "string") folder.write(".env", step);
      else await (Array.isArray(step) ? coryl(...step) : step());
    }
    await git("add", "-A");
    await git("commit", "-q", "--no-verify", "--allow-empty", "-m", "change");
  };
  await git("init", "-q", "-b", "main");
  return {
    ...folder,
    tryGit,
    git,
    coryl,
    commit,
    /** Commits `theirs` to a new branch `other`, and then `ours` to `main`. */
    async diverge(ours: Step[], theirs: Step[]): Promise<void> {
      await git("checkout", "-q", "-b", "other");
      await commit(...theirs);
      await git("checkout", "-q", "main");
      await commit(...ours);
    },
    /** The values of `.env`, opened with the newest private key alone. */
    values(): Record<string, unknown> {
      const [privateKey] = /\b[\da-f]{64}\b/.exec(folder.read(".env.keys"))!;
      using alone = project({ ".env": folder.read(".env") });
      const { DOTENV_PUBLIC_KEY: _, ...values } = loadEnv({ cwd: alone.root, env: {}, privateKey });
      return values;
    },
  };
}

/** Someone's age keys. */
export async function person() {
  const identity = await generateIdentity();
  return { identity, key: await identityToRecipient(identity) };
}

// The members' Git clones, and how a command is run in one.
import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { generateIdentity, identityToRecipient } from "age-encryption";
import { childEnv, coryl, denoArgs, tempFolder } from "../../../../../helpers.ts";

const SERVER = fileURLToPath(new URL("command_server.ts", import.meta.url));

/** How a command ended. */
export interface Outcome {
  readonly ok: boolean;
  /** What Git printed on stdout, or Coryl on stderr. */
  readonly text: string;
}

/** One member, with their clone and their age identity. */
export interface Member {
  readonly name: string;
  readonly identity: string;
  readonly ageKey: string;
  read(file: string): string;
  write(file: string, text: string): void;
  git(...args: string[]): Outcome;
  coryl(...args: string[]): Promise<Outcome>;
  /** Runs `git-setup` as a process of its own, since Git is to start the same program. */
  setUpGit(): Promise<void>;
}

/** Makes an empty repository for each name. */
export async function makeClones(names: readonly string[]) {
  const folder = tempFolder();
  const env = childEnv({
    GIT_CONFIG_GLOBAL: folder.path("gitconfig"),
    GIT_CONFIG_NOSYSTEM: "1",
  });
  folder.write("gitconfig", "[user]\nname=test\nemail=test@example.com\n[gc]\nauto=0\n");
  const server = new Deno.Command(Deno.execPath(), {
    args: denoArgs(SERVER),
    env,
    clearEnv: true,
    stdin: "piped",
    stdout: "null",
    stderr: "piped",
  }).spawn();
  const requests = server.stdin.getWriter();
  const answers = server.stderr.pipeThrough(new TextDecoderStream()).getReader();

  async function ask(cwd: string, args: string[]): Promise<Outcome> {
    await requests.write(new TextEncoder().encode(`${JSON.stringify([cwd, ["env", ...args]])}\n`));
    let text = "";
    while (!text.includes("\0") || !text.endsWith("\n")) {
      const { done, value } = await answers.read();
      if (done) throw new Error(`The commands' process ended: ${text}`);
      text += value;
    }
    const [printed, code] = text.split("\0");
    if (Number(code) === 2) throw new Error(`coryl env ${args.join(" ")}: ${printed}`);
    return { ok: Number(code) === 0, text: printed };
  }

  const members = await Promise.all(names.map(async (name): Promise<Member> => {
    const cwd = folder.path(name);
    const identity = await generateIdentity();
    folder.write(`${name}.key`, identity);
    Deno.mkdirSync(cwd);
    const git = (...args: string[]): Outcome => {
      const done = new Deno.Command("git", { args, cwd, env, clearEnv: true }).outputSync();
      return { ok: done.success, text: new TextDecoder().decode(done.stdout) };
    };
    git("init", "-q", "--template=", "-b", "main");
    return {
      name,
      identity,
      ageKey: await identityToRecipient(identity),
      read(file) {
        const isThere = [...Deno.readDirSync(cwd)].some((entry) => entry.name === file);
        return isThere ? folder.read(`${name}/${file}`) : "";
      },
      write: (file, text) => folder.write(`${name}/${file}`, text),
      git,
      coryl: (...args) => ask(cwd, args),
      async setUpGit() {
        const { code, stderr } = await coryl(["env", "git-setup"], { cwd, env });
        assert.equal(code, 0, stderr);
      },
    };
  }));

  return {
    members,
    async [Symbol.asyncDispose]() {
      await requests.close();
      await server.status;
      await answers.cancel();
      folder[Symbol.dispose]();
    },
  };
}

import { join } from "node:path";
import {
  childEnv,
  coryl,
  denoArgs,
  PROJECT,
  type RunOptions,
  tempFolder,
  until,
} from "../../../helpers.ts";

export const IS_WINDOWS = Deno.build.os === "windows";

/** The words that start `coryl`. */
export const CORYL = [Deno.execPath(), ...denoArgs(join(PROJECT, "cli.ts"))];

/** A temp project in which `coryl env` can be run, and whose `path` has a `coryl` for shells. */
export function project(files: Record<string, string | Uint8Array> = {}) {
  const folder = tempFolder(files);
  return {
    ...folder,
    env: (args: string[], options: RunOptions & { flags?: string[] } = {}) =>
      coryl(["env", ...args], { cwd: folder.root, ...options }),
    /** Starts `coryl env`, or `before` and then it, and collects its output until it ends. */
    start(args: string[], { before = [] as string[], env = {}, detached = false } = {}) {
      const [program, ...rest] = [...before, ...CORYL, "env", ...args];
      const child = new Deno.Command(program, {
        args: rest,
        cwd: folder.root,
        env: childEnv(env),
        clearEnv: true,
        detached,
        stdin: "piped",
        stdout: "piped",
        stderr: "piped",
      }).spawn();
      const seen = { stdout: "", stderr: "" };
      const collected = (["stdout", "stderr"] as const).map(async (name) => {
        for await (const text of child[name].pipeThrough(new TextDecoderStream())) {
          seen[name] += text;
        }
      });
      const ended = Promise.all([child.status, ...collected]).then(([{ code }]) => code);
      return {
        child,
        seen,
        ended,
        shows: (name: keyof typeof seen, wanted: RegExp) =>
          until(() => wanted.exec(seen[name]), {
            what: () => `${wanted} in ${JSON.stringify(seen)}`,
          }),
        async [Symbol.asyncDispose]() {
          await child.stdin.close().catch(() => {});
          await child[Symbol.asyncDispose]();
          await ended;
        },
      };
    },
    mode: (name: string) => Deno.statSync(folder.path(name)).mode! & 0o777,
    /** Options under which a shell finds `coryl`. */
    withCoryl(): RunOptions & { env: Record<string, string> } {
      const words = CORYL.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(" ");
      folder.write(".bin/coryl", `#!/bin/sh\nexec ${words} "$@"\n`);
      Deno.chmodSync(folder.path(".bin/coryl"), 0o755);
      return { cwd: folder.root, env: { PATH: `${folder.path(".bin")}:${Deno.env.get("PATH")}` } };
    },
  };
}

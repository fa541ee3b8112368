// Follows a page of the manual as a reader would. CONTRIBUTING.md describes the blocks.
import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { childEnv } from "../helpers.ts";

export type Command = { line: string; output: string };
export type Block = { file: string; content: string } | { commands: Command[] };

/** The blocks with a title, and the console blocks, in their order. */
export function parseBlocks(page: string): Block[] {
  const blocks: Block[] = [];
  for (const [, prose, info, content] of page.matchAll(/(.*?)^```([^\n]*)\n(.*?)^```$/gms)) {
    const file = /title="(.+)"/.exec(info)?.[1];
    if (file) {
      // GitHub does not show a block's title.
      assert.ok(prose.includes(`\`${file}\``), `The text above the block must name ${file}`);
      blocks.push({ file, content });
    } else if (info === "console") {
      const [before, ...parts] = content.split(/^\$ /m);
      assert.equal(before, "", "A console block starts with a command");
      const commands = parts.map((part) => {
        const end = part.indexOf("\n");
        return { line: part.slice(0, end), output: part.slice(end + 1) };
      });
      blocks.push({ commands });
    }
  }
  return blocks;
}

const trimLines = (text: string) => text.replace(/ +$/gm, "").trimEnd();

/** Whether `actual` is what the page shows, where "…" stands for any text within a line. */
function matches(expected: string, actual: string): boolean {
  const pattern = trimLines(expected).split("…").map((part) => RegExp.escape(part)).join(".*");
  return new RegExp(`^${pattern}$`).test(trimLines(actual));
}

const PROMPT = /\0(\d+) (.*)\0/;

/** One bash for a whole page, so that `cd`, `export` and background jobs last. */
export function openShell(cwd: string, env: Record<string, string> = {}) {
  const shell = new Deno.Command("bash", {
    cwd,
    env: childEnv(env),
    clearEnv: true,
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const input = shell.stdin.getWriter();
  const output = shell.stdout.pipeThrough(new TextDecoderStream()).getReader();
  const send = (text: string) => input.write(new TextEncoder().encode(`${text}\n`));
  let [printed, hasJobs] = ["", false];
  let pending: ReturnType<typeof output.read> | undefined;

  /** Reads until `done` holds, the shell ends, or nothing has come for a minute. */
  async function readUntil(done: () => boolean) {
    while (!done()) {
      let timer;
      const silence = new Promise<void>((resolve) => timer = setTimeout(resolve, 60_000));
      const chunk = await Promise.race([pending ??= output.read(), silence]);
      clearTimeout(timer);
      if (!chunk || chunk.done) return;
      printed += chunk.value;
      pending = undefined;
    }
  }

  async function run({ line, output: expected }: Command) {
    printed = "";
    await send(`{ ${line}\n} </dev/null 2>&1; printf '\\0%s %s\\0' "$?" "$PWD"`);
    await readUntil(() => PROMPT.test(printed));
    const [prompt, code, folder] = PROMPT.exec(printed) ?? assert.fail(`$ ${line}\n${printed}`);
    [printed, cwd] = [printed.replace(prompt, ""), folder];

    // A background job may print its lines after the prompt has come back.
    hasJobs ||= line.endsWith("&");
    const lineCount = (text: string) => text.split("\n").length;
    if (hasJobs) await readUntil(() => lineCount(printed) >= lineCount(expected));

    const expectedCode = /# exits (\d+)$/.exec(line)?.[1] ?? "0";
    assert.ok(
      code === expectedCode && matches(expected, printed),
      `$ ${line}\n--- the page, with exit code ${expectedCode}:\n${expected}` +
        `--- the shell, with exit code ${code}:\n${printed}`,
    );
  }

  return {
    /** Writes a file, or runs commands and checks what they print and their exit codes. */
    async follow(block: Block) {
      if ("commands" in block) {
        for (const command of block.commands) await run(command);
      } else {
        mkdirSync(dirname(join(cwd, block.file)), { recursive: true });
        writeFileSync(join(cwd, block.file), block.content);
      }
    },
    async [Symbol.asyncDispose]() {
      await send("kill $(jobs -p) 2>/dev/null; wait");
      await input.close();
      await Promise.all([shell.status, output.cancel()]);
    },
  };
}

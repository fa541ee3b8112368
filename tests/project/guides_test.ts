// Runs the commands of the README and of each guide, and compares what they print with the page.
import assert from "node:assert/strict";
import { globSync, symlinkSync } from "node:fs";
import { delimiter, dirname, join, relative } from "node:path";
import { freePort, startRedis } from "../cache/redis_support.ts";
import { lacks, PROJECT, tempFolder } from "../helpers.ts";
import { npmProject, npmTools, succeed } from "../npm_package.ts";
import { openShell, parseBlocks } from "./transcript.ts";

const read = (path: string) => Deno.readTextFileSync(join(PROJECT, path));
const DENO = Deno.execPath();

/** A page that uses one of these is skipped without it. */
const PAGE_TOOLS = ["curl", "git"];
/** Only the block that uses one of these is skipped, so no later block may depend on it. */
const BLOCK_TOOLS = ["age-keygen", "bun"];
/** What a page runs with npx. */
const NPM_TOOLS = { jest: "jest@30.5.2", vite: "vite@8.4.4" };

const uses = (text: string, tool: string) => new RegExp(`^\\$ (.* )?${tool} `, "m").test(text);

/** An empty project `shop`, with Coryl and the tools that the page uses. */
async function newcomer(page: string) {
  const folder = await npmProject({ "shop/package.json": '{ "private": true }' });
  const [cwd, bin] = [folder.path("shop"), folder.path("node_modules/.bin")];
  const env: Record<string, string> = {
    PATH: [bin, dirname(DENO), Deno.env.get("PATH")].join(delimiter),
    NO_PROXY: "127.0.0.1",
    NPM_CONFIG_OFFLINE: "true",
    NPM_CONFIG_UPDATE_NOTIFIER: "false",
  };
  if (uses(page, "deno")) {
    // Deno keeps its modules in the real home folder.
    assert.ok(!page.includes("~/"), "A page that runs Deno cannot use the home folder");
    // What "deno link" and "deno add" write, at the versions that the other tests use.
    const { imports } = JSON.parse(read("deno.json"));
    const config = { links: [relative(cwd, PROJECT)], imports, nodeModulesDir: "none" };
    folder.write("shop/deno.json", JSON.stringify(config));
    folder.write("shop/deno.lock", read("deno.lock"));
    await succeed(DENO, ["install"], { cwd });
  } else {
    env.HOME = folder.path("home");
    env.XDG_CACHE_HOME = folder.path("home/.cache");
    Deno.mkdirSync(env.HOME);
  }
  for (const [name, spec] of Object.entries(NPM_TOOLS)) {
    if (!uses(page, `npx ${name}`)) continue;
    symlinkSync(join(await npmTools(name, spec), ".bin", name), join(bin, name));
  }
  if (page.includes('"@next/env"')) {
    // The loader alone, since Next.js is a large download.
    const tools = await npmTools("next-env", "@next/env@16.5.2");
    symlinkSync(join(tools, "@next"), folder.path("node_modules/@next"));
  }
  return { cwd, env, [Symbol.dispose]: folder[Symbol.dispose] };
}

for (const path of ["README.md", ...globSync("docs/guides/*.md", { cwd: PROJECT }).sort()]) {
  const text = read(path);
  const needsRedis = text.includes("redis://127.0.0.1:6379");
  const tools = PAGE_TOOLS.filter((tool) => uses(text, tool));
  const ignore = ["bash", "npm", ...tools, ...needsRedis ? ["redis-server"] : []].some(lacks);

  Deno.test(`${path} prints what it shows`, { ignore }, async (test) => {
    await using redis = needsRedis ? await startRedis() : undefined;
    // Something else may be listening on the usual ports.
    let page = text;
    if (redis) page = page.replaceAll("6379", `${redis.port}`);
    if (uses(page, "curl")) page = page.replaceAll("8000", `${freePort()}`);

    const blocks = parseBlocks(page);
    assert.ok(blocks.some((block) => "commands" in block));
    using project = await newcomer(page);
    await using shell = openShell(project.cwd, project.env);
    for (const block of blocks) {
      if ("file" in block) {
        await shell.follow(block);
        continue;
      }
      const lines = block.commands.map(({ line }) => `$ ${line}`);
      await test.step({
        name: lines[0],
        ignore: BLOCK_TOOLS.some((tool) => uses(lines.join("\n"), tool) && lacks(tool)),
        fn: () => shell.follow(block),
      });
    }
  });
}

Deno.test("a page that shows the wrong output or exit code fails", {
  ignore: lacks("bash"),
}, async () => {
  using folder = tempFolder();
  await using shell = openShell(folder.root);
  const follow = (text: string) => shell.follow(parseBlocks(`\`\`\`console\n${text}\`\`\``)[0]);
  await follow("$ echo one two\none …\n$ false # exits 1\n");
  for (
    const wrong of [
      "$ echo one\ntwo\n",
      "$ echo one\n",
      "$ echo one >&2\n",
      "$ echo one\no.e\n",
      "$ echo one; echo two\n…\n",
      "$ true\none\n",
      "$ false\n",
      "$ true # exits 1\n",
    ]
  ) await assert.rejects(follow(wrong), /the shell, with exit code/, wrong);
  assert.throws(() => parseBlocks('Save this:\n\n```sh title="a.env"\n```'), /must name a\.env/);
});

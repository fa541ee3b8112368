import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { basename, join } from "node:path";
import { childEnv, coryl, denoArgs, PROJECT, runScript, tempFolder } from "../helpers.ts";

/** A copy of an example, with the variables and flags of the `deno run` line at its top. */
function example(name: string) {
  const folder = tempFolder();
  const filter = (path: string) => basename(path) !== "var" || !path.startsWith(PROJECT);
  cpSync(join(PROJECT, "examples", name), folder.root, { recursive: true, filter });
  const [, variables, flags] = /^\/\/ (.*)deno run (.*)main\.ts$/m.exec(folder.read("main.ts"))!;
  const words = (text: string) => text.split(" ").filter(Boolean);
  const env = Object.fromEntries(words(variables).map((word) => word.split("=")));
  return { ...folder, env, flags: words(flags) };
}

for (const { name, isDirectory } of Deno.readDirSync(join(PROJECT, "examples"))) {
  // These two need a server, so they have tests of their own.
  if (!isDirectory || name === "http_service" || name === "redis_cache") continue;
  Deno.test(`the ${name} example prints what it should, under its own flags`, async () => {
    using copy = example(name);
    assert.ok(!copy.flags.includes("-A"));
    const { env, flags } = copy;
    const { code, stdout, stderr } = await runScript("main.ts", { cwd: copy.root, env, flags });
    assert.deepEqual([code, stdout], [0, copy.read("expected.txt")], stderr);
    assert.ok(Deno.readTextFileSync(join(PROJECT, "examples/README.md")).includes(`[${name}]`));
  });
}

Deno.test("the http_service example serves under the flags that coryl prints", async () => {
  using copy = example("http_service");
  const printed = (await coryl(["permissions"], { cwd: copy.root })).stdout.trim().split(" ");
  const child = new Deno.Command(Deno.execPath(), {
    args: denoArgs("main.ts", [...printed, ...copy.flags.filter((flag) => flag.startsWith("--"))]),
    cwd: copy.root,
    env: childEnv({ PORT: "0", SHOP_PRICE__PER_KILO: "10" }),
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  const errors = new Response(child.stderr).text();
  try {
    let address = "";
    for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
      if ((address += text).endsWith("\n")) break;
    }
    assert.match(address, /^http:\/\/127\.0\.0\.1:\d+\n$/);
    const get = async (path: string) => {
      const response = await fetch(address.trim() + path);
      return [response.status, await response.text()];
    };
    assert.deepEqual(await get("/"), [200, "Try /quote?kilos=3\n"]);
    assert.deepEqual(await get("/quote?kilos=3"), [200, '{"total":30,"currency":"EUR"}']);
    assert.equal(JSON.parse(copy.read("var/quotes/3.json")).total, 30);
    assert.deepEqual(await get("/..%2F.env"), [404, "Not found"]);
  } finally {
    child.kill();
    await child.status;
    assert.equal(await errors, "");
  }
});

import assert from "node:assert/strict";
import { concatBytes } from "../../src/runtime/bytes.ts";
import { LeakScanner } from "../../src/secrets/leak_scanner.ts";
import { Redactor } from "../../src/secrets/redactor.ts";
import { coryl, tempFolder } from "../helpers.ts";

const SECRET = "Zq81-map-7741";
const URL_TEXT = `https://maps.test/?k=${SECRET}&v=2`;
const SECRETS = [{ key: "API_KEY", value: SECRET }];
const PUBLIC = [{ key: "VITE_URL", value: URL_TEXT }, { key: "VITE_HAS_KEY", value: "on" }];
const LINES = [URL_TEXT, SECRET, encodeURIComponent(URL_TEXT), URL_TEXT.slice(0, -1), URL_TEXT];
const TEXT = LINES.join(`\n${"-".repeat(300)}`);

function* chunksOf(size: number): Generator<Uint8Array> {
  const bytes = new TextEncoder().encode(TEXT);
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

Deno.test("a secret counts only outside a whole public value, however the text is split", async () => {
  const masked = LINES.map((line, at) => at % 2 ? line.replace(SECRET, "********") : line);
  for (const size of [1, 2, 7, 30, 64, 333, TEXT.length]) {
    const leaks = await new LeakScanner(SECRETS, PUBLIC).scan(chunksOf(size));
    assert.deepEqual(leaks.map(({ key, line }) => `${key}:${line}`), ["API_KEY:2", "API_KEY:4"]);
    const redactor = new Redactor(SECRETS, PUBLIC);
    const output = [...chunksOf(size)].map((chunk) => redactor.write(chunk));
    const text = new TextDecoder().decode(concatBytes([...output, redactor.end()]));
    assert.deepEqual(text.split(/\n-+/), masked);
  }
});

Deno.test("a public copy of a secret is no leak in a bundle, and stays masked in a log", async () => {
  using folder = tempFolder({
    ".env": `API_KEY=${SECRET}\nVITE_KEY=\${API_KEY}\n`,
    ".env.schema": "VITE_KEY= # @public\n",
    "dist/app.js": `const key = "${SECRET}";`,
    "dist/old.env": `API_KEY=${SECRET}\n`,
  });
  const env = (...args: string[]) => coryl(["env", ...args], { cwd: folder.root });
  const { leaks } = JSON.parse((await env("scan", "dist", "--json")).stdout);
  assert.deepEqual(leaks.map(({ file }: { file: string }) => file), ["dist/old.env"]);
  const script = 'console.log(Deno.env.get("API_KEY"))';
  const { stdout } = await env("run", "--redact", "--", Deno.execPath(), "eval", script);
  assert.equal(stdout, "********\n");
});

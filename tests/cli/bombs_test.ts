import assert from "node:assert/strict";
import { coryl, tempFolder } from "../helpers.ts";

const times = (count: number, line: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => line(index)).join("\n");

const config = (file: string, text: string) => ({
  "app.toml": `[resources]\nc = { path = "${file}", role = "config" }\n`,
  [file]: text,
});

const BOMBS: Record<string, Record<string, string>> = {
  "doubling references": { ".env": `K0=xx\n${times(60, (n) => `K${n + 1}=\${K${n}}\${K${n}}`)}` },
  "doubling imports": Object.fromEntries(Array.from({ length: 41 }, (_, n) => [
    n === 0 ? ".env" : `${n}.env`,
    n === 40 ? "K=1" : `#@import ${n + 1}.env prefix=A\n#@import ${n + 1}.env prefix=B`,
  ])),
  "nested defaults": { ".env": `K=${"${U:-".repeat(100_000)}${"}".repeat(100_000)}` },
  "nested parentheses": { ".env": `A=1\nK=${"(".repeat(100_000)}$A+1${")".repeat(100_000)}` },
  "YAML aliases": config(
    "c.yaml",
    `a0: &a0 [x, x]\n${times(60, (n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}]`)}`,
  ),
  ...Object.fromEntries([["json", ""], ["yaml", ""], ["toml", "a = "]].map(([format, start]) => [
    `nested brackets in ${format}`,
    config(`c.${format}`, start + "[".repeat(100_000) + "]".repeat(100_000)),
  ])),
};

for (const [name, files] of Object.entries(BOMBS)) {
  Deno.test(`${name} end in a limit error, within a 512 MiB heap`, async () => {
    using folder = tempFolder(files);
    const args = ".env" in files ? ["env", "load"] : ["config", "show", "c"];
    const flags = ["-A", "--v8-flags=--max-old-space-size=512"];
    const { code, stdout, stderr } = await coryl(args, { cwd: folder.root, flags });
    assert.deepEqual([code, stdout], [1, ""]);
    assert.match(stderr, /limit of \d/);
    assert.ok(stderr.length < 10_000);
  });
}

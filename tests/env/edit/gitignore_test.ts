import assert from "node:assert/strict";
import { ensureIgnored } from "../../../src/env/edit/gitignore.ts";
import { lacks, run, tempFolder } from "../../helpers.ts";

// A .gitignore, and whether it covers .env.keys already.
const CASES: [string, boolean][] = [
  ["", false],
  ["dist", false],
  [".env\r\n", false],
  ["# .env.keys\n", false],
  [".env*\n!.env.keys\n", false],
  [".env*\n!.env.k[a-z]ys\n", false],
  ["sub/.env.keys\n.env.keys/\n", false],
  [".env.keys", true],
  ["/.env.*  \n!.env.example\n", true],
  ["**/*.keys\r\n", true],
];

Deno.test(
  "ensureIgnored adds only what is missing, and Git agrees",
  { ignore: lacks("git") },
  async () => {
    using folder = tempFolder();
    await run("git", ["init", "-q"], { cwd: folder.root });
    for (const [text, isCovered] of CASES) {
      folder.write(".gitignore", text);
      assert.deepEqual(
        ensureIgnored(folder.root, [".env.keys"]),
        isCovered ? [] : [".env.keys"],
        text,
      );
      assert.ok(folder.read(".gitignore").startsWith(text));
      assert.deepEqual(ensureIgnored(folder.root, [".env.keys"]), []);
      assert.equal(
        (await run("git", ["check-ignore", ".env.keys"], { cwd: folder.root })).code,
        0,
        text,
      );
    }
  },
);

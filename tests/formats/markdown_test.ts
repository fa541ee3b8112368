import assert from "node:assert/strict";
import { loadEnv } from "../../mod.ts";
import { markdownCode, markdownText } from "../../src/formats/text/markdown.ts";

Deno.test("text in Markdown starts no markup, and plain words stay as they are", () => {
  const cases = [
    ["Set API_KEY to 1.5, or -1 & go", "Set API_KEY to 1.5, or -1 & go"],
    [String.raw`C:\Users\<name>`, String.raw`C:\\Users\\\<name>`],
    ["![a](b) *c* _d_ `e` &lt; a|b", "!\\[a\\](b) \\*c\\* \\_d\\_ \\`e\\` \\&lt; a\\|b"],
    ["# Title #", "\\# Title \\#"],
    ["1. First", "1\\. First"],
    ["> Quoted", "\\> Quoted"],
    ["---", "\\---"],
  ];
  for (const [text, written] of cases) assert.equal(markdownText(text), written);
});

Deno.test("code in Markdown ends neither its span nor its cell", () => {
  assert.equal(markdownCode("a|b"), "`a\\|b`");
  assert.equal(markdownCode("a```<b>"), "```` a```<b> ````");
  assert.equal(markdownCode("a\\|<b>"), "a\\\\\\|\\<b>");
});

Deno.test("env.docs keeps a description and a default as text", () => {
  const schema = { DIR: { default: "a```<b>", doc: String.raw`C:\Users\<name>` } };
  const table = loadEnv({ files: [], env: {}, schema }).docs({ format: "markdown" });
  assert.ok(table.includes("| ```` a```<b> ```` |"), table);
  assert.ok(table.includes(String.raw`| C:\\Users\\\<name> |`), table);
});

import assert from "node:assert/strict";
import { FORMATS, selectFormat } from "../../src/formats/formats.ts";
import { patchDocument } from "./patch_text.ts";

const context = { file: "a.json5" };

Deno.test("the extension decides, then the format option, then the content", () => {
  const nameOf = (file: string, text: string, format?: string) =>
    selectFormat({ file, format })(text).name;
  assert.equal(nameOf("a.JSON5", "", "toml"), "json5");
  assert.equal(nameOf("a.json", "", "json5"), "json5");
  assert.equal(nameOf("a.conf", "", "toml"), "toml");
  const texts = {
    json: ['{"semi": false}', "// none\n{}", '["a"]', '{"broken": }'],
    json5: ["{ semi: false, /* c */ }", "// c\n{ a: 'b' }"],
    toml: ['[packages]\nflask = "*"\n', 'title = "a: b"\n'],
    yaml: ["semi: false\n", "- a\n", "# c\nbroken: [\n", "a: 1\n---\nb: 2\n"],
  };
  for (const [name, samples] of Object.entries(texts)) {
    for (const text of samples) assert.equal(nameOf("dir.d/.prettierrc", text), name, text);
  }
  const others = ["registry=https://x\n", "title = a: b\n", 'PORT=80\nNAME="a = b"\n', "word"];
  for (const text of ["", "# only a comment\n", ...others]) {
    assert.throws(() => nameOf("rc", text), { code: "UNSUPPORTED_FORMAT", message: /--format/ });
  }
  for (const choice of [{ file: "a.ini" }, { file: "rc", format: "ini" }]) {
    assert.throws(() => selectFormat(choice), { code: "UNSUPPORTED_FORMAT" });
  }
});

Deno.test("JSON5 is read exactly, and edited in its own style", async () => {
  const text = `// Renovate
{
  extends: ['base'], // presets
  "quoted": "it's",
  limit: 0xFF, half: .5, big: -0x20000000000001,
  long: 'a\\
b',
}
`;
  const value = FORMATS.json5.parse(text, context) as Record<string, unknown>;
  assert.deepEqual(value, {
    extends: ["base"],
    quoted: "it's",
    limit: 255,
    half: 0.5,
    big: -(2n ** 53n + 1n),
    long: "ab",
  });
  const next = { ...value, quoted: "new", limit: 16, added: "it's", "a b": NaN };
  assert.equal(
    await patchDocument(FORMATS.json5, text, next, context),
    text.replace('"it\'s"', '"new"').replace("0xFF", "0x10")
      .replace("b',\n", "b',\n  added: 'it\\'s',\n  'a b': NaN,\n"),
  );
  assert.throws(() => FORMATS.json.parse(text, context), { code: "PARSE", line: 3 });
});

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { copyTemplates } from "../../../src/env/edit/copy_template.ts";
import { EMPTY_HOST } from "../../../src/env/host/env_host.ts";
import { resolveEnv } from "../../../src/env/engine/resolve_env.ts";

function copy(example: string, text = "", options = {}, others: Record<string, string> = {}) {
  const files = new Map(Object.entries({ ".env": text, ".env.example": example, ...others }));
  const read = (path: string) => files.get(path.replace(/^.*\//, ""));
  const kindOf = (path: string) => read(path) === undefined ? undefined : "file" as const;
  const host = { ...EMPTY_HOST, cwd: () => "/app", read, kindOf };
  const result = resolveEnv("inspect", options, host);
  const { name, path } = result.files.find(({ name }) => name === ".env")!;
  const templates = [{ file: result.schema.examples[0], hasDefaults: false }];
  return copyTemplates({ name, path, text }, templates, result);
}

Deno.test("copyTemplates keeps usable values and comments, and blanks placeholders", () => {
  const kept = [
    "# Ask @ada\nHOST=localhost",
    'SUBJECT="Confirm Your Email"',
    "FOOTER=<b>Hi</b>",
    "FROM=Shop <shop@localhost>",
    "MAIL=a@example.com",
    "USE_TOKEN=false",
    "OTHER_TOKEN=${TOKEN}",
    "URL=db://app:${TOKEN}@h",
  ].join("\n");
  const blanked = {
    TOKEN: "abc",
    A: "<your name>",
    B: "your-bucket",
    C: '"CHANGE ME"',
    D: "db://user:password@h",
  };
  const lines = Object.entries(blanked).map(([key, value]) => `${key}=${value}\n`).join("");
  const example =
    `# Title\n\n${kept}\n${lines}E=many # @type:int\nF=a@example.com # @required\nG=""\n`;
  const result = copy(example);
  assert.equal(
    result.text,
    `# Title\n\n${kept}\nTOKEN=\nA=\nB=\nC=\nD=\nE=\nF=\nG=\n`,
  );
  assert.deepEqual(result.blanked, [...Object.keys(blanked), "E", "F"]);
});

Deno.test("copyTemplates leaves out tags, and puts the rest of a tagged comment above its key", () => {
  const example = "#@required\nA=1 # The port @type:int see @ada\nB='x' # near\n";
  const copied = "# The port see @ada\nA=1\nB='x' # near\n";
  assert.equal(copy(example).text, copied);
  assert.equal(copy(example, "X=1\n").text, `X=1\n\n${copied}`);
});

Deno.test("copyTemplates appends only new keys, with their comments and the file's line ends", () => {
  const example = "# a\nA=1\n\n# b\n# more\nB=2\nC=3\nOFF=1\n#@if 1\nD=4\n#@endif\n";
  const { text, added } = copy(example, "# OFF=0\r\nexport A = mine");
  assert.equal(text, "# OFF=0\r\nexport A = mine\r\n\r\n# b\r\n# more\r\nB=2\r\nC=3\r\n");
  assert.deepEqual(added, ["B", "C"]);
});

Deno.test("copyTemplates hides neither another file's value nor a default", () => {
  const options = { files: ["base.env", ".env"], schema: { B: { default: "b" } } };
  const others = { "base.env": "A=real\n" };
  assert.equal(copy("A=1\nB=\nC=\n", "", options, others).text, "# A=\n# B=\nC=\n");
  assert.equal(copy("A=1\nB=\nC=\n", "X=1\n", options, others).text, "X=1\n\nC=\n");
});

Deno.test("copyTemplates refuses to append where an open quote would take the new lines", () => {
  assert.throws(() => copy('B=1 # 5"\n', 'A="open\n'), { code: "PARSE" });
});

Deno.test("copyTemplates changes no byte that is there, and adds nothing the second time", async () => {
  const line = fc.oneof(
    fc.constantFrom("", "# note", "  ", "# B=off"),
    fc.tuple(
      fc.constantFrom("A", "B", "export C", "D_KEY"),
      fc.constantFrom("", "1", '"a\nb"', "'x' # c", "<fill>", " # c"),
    ).map((parts) => parts.join("=")),
  );
  const file = fc.tuple(fc.array(line, { maxLength: 6 }), fc.constantFrom("\n", "\r\n"))
    .map(([lines, lineBreak]) => lines.join(lineBreak));
  await fc.assert(
    fc.property(file, file, (example, text) => {
      const first = copy(example, text).text;
      assert.ok(first.startsWith(text));
      assert.equal(copy(example, first).text, first);
    }),
    { seed: 18, numRuns: 150 },
  );
});

import assert from "node:assert/strict";
import { deleteAt, getAt, setAt, toSegments } from "../../src/core/key_path.ts";
import { YamlTagged } from "../../src/core/yaml_tagged.ts";
import { loadEnv } from "../../src/env/mod.ts";
import { displayJson } from "../../src/formats/document/display_json.ts";
import { FORMATS, selectFormat } from "../../src/formats/formats.ts";
import { editDocument } from "../../src/formats/patch_document.ts";
import { maskData } from "../../src/secrets/mask.ts";
import { tempFolder } from "../helpers.ts";

const { yaml } = FORMATS;
const context = { file: "a.yaml" };
const tagged = (tag: string, value: unknown) => new YamlTagged(tag, value);

/** Sets each key, or deletes it if its value is `undefined`, as `set` and `update` do. */
async function assign(text: string, changes: Record<string, unknown>, format = yaml) {
  let next = format.parse(text, context);
  for (const [key, value] of Object.entries(changes)) {
    next = value === undefined
      ? deleteAt(next, toSegments(key))
      : setAt(next, toSegments(key), value);
  }
  const assigned = Object.keys(changes).map(toSegments);
  const edited = await editDocument(format, text, next, context, { assigned });
  assert.deepEqual(format.parse(edited.text, context), edited.value);
  return [edited.text, edited.followers.map((path) => path.join("."))];
}

const COMPOSE = `x-app: &app
  image: shop:1
  env: &env
    A: 1
web: &web
  <<: *app
  port: 80
worker:
  <<: [*web]
  image: job:1
copy: *env
`;

Deno.test("aliases and merges follow an edit of their anchor", async () => {
  assert.deepEqual(await assign(COMPOSE, { "x-app.image": "shop:2" }), [
    COMPOSE.replace("shop:1", "shop:2"),
    ["web.image"],
  ]);
  assert.deepEqual(await assign(COMPOSE, { "x-app.user": "app" }), [
    COMPOSE.replace("web: &web", "  user: app\nweb: &web"),
    ["web.user", "worker.user"],
  ]);
  assert.deepEqual(await assign(COMPOSE, { "x-app.env.A": 2 }), [
    COMPOSE.replace("A: 1", "A: 2"),
    ["web.env", "worker.env", "copy"],
  ]);
  assert.deepEqual(await assign(COMPOSE, { "x-app.image": undefined }), [
    COMPOSE.replace("  image: shop:1\n", ""),
    ["web.image"],
  ]);
  assert.deepEqual(await assign("l: [&a 1, *a]\n", { "l.0": 2 }), ["l: [&a 2, *a]\n", ["l.1"]]);
});

Deno.test("what an edit assigns wins over what an alias would bring", async () => {
  assert.deepEqual(await assign(COMPOSE, { "x-app.image": "shop:2", "web.image": "shop:1" }), [
    COMPOSE.replace("shop:1", "shop:2").replace("80\n", "80\n  image: shop:1\n"),
    [],
  ]);
  assert.deepEqual(await assign("a: &x {p: 1}\nb: *x\n", { "a.p": 2, "b.q": 3 }), [
    "a: &x {p: 2}\nb:\n  <<: *x\n  q: 3\n",
    ["b"],
  ]);
});

Deno.test("deleting an override removes its line, and the merged value shows", async () => {
  for (const text of [COMPOSE, COMPOSE.replace("job:1", "shop:1")]) {
    assert.deepEqual(await assign(text, { "worker.image": undefined }), [
      COMPOSE.replace("  image: job:1\n", ""),
      ["worker.image"],
    ]);
  }
});

Deno.test("an alias whose anchor is deleted keeps its value as it was written", async () => {
  const text = "a: &x\n  mode: 0644\n  backup: no\n  python: 3.10\n  none:\nb: *x\n";
  assert.deepEqual(await assign(text, { a: undefined }), [
    "b:\n  mode: 0644\n  backup: no\n  python: 3.10\n  none:\n",
    [],
  ]);
});

Deno.test("a copy keeps its keys' spelling, and takes no anchor along", async () => {
  const [ports] = await assign("a: &x\n  80: web\n  '81': db\n  on: 1\nb: *x\n", { a: undefined });
  assert.equal(ports, 'b:\n  80: web\n  "81": db\n  on: 1\n');
  const [copies] = await assign("a: !Ref &x S\nb: *x\nc: *x\n", { a: undefined });
  assert.equal(copies, "b: !Ref S\nc: !Ref S\n");
});

Deno.test("of two equal list items, the one that is named is deleted", async () => {
  const second = selectFormat({ ...context, document: 1 })("");
  const cases = [
    [yaml, "l:\n- 3.1 # old\n- 3.10 # new\n", "l:\n- 3.10 # new\n"],
    [yaml, "l: [&a 3.1, &b 3.10]\nx: *a\nz: *b\n", "l: [&b 3.10]\nx: 3.1\nz: *b\n"],
    [yaml, "l: &l [3.1, 3.10]\nx: *l\n", "l: &l [3.10]\nx: *l\n"],
    [yaml, "x: &l [1, 1]\nl: *l\n", "x: &l [1, 1]\nl:\n  - 1\n"],
    [second, "a: 1\n---\nl: [3.1, 3.10]\n", "a: 1\n---\nl: [3.10]\n"],
    [FORMATS.json, '{"l": [3.1, 3.10]}', '{"l": [3.10]}'],
    [FORMATS.toml, "l = [3.1, 3.10]\n", "l = [3.10]\n"],
    [FORMATS.toml, "[[l]]\na = 1 # old\n[[l]]\na = 1 # new\n", "[[l]]\na = 1 # new\n"],
  ] as const;
  for (const [format, text, expected] of cases) {
    assert.equal((await assign(text, { "l.0": undefined }, format))[0], expected);
  }
});

Deno.test("two merge keys are refused, with a remedy that keeps the later one winning", () => {
  const text = "a: &earlier {x: 1}\nb: &later {x: 2}\nc:\n  <<: *earlier\n  <<: *later\n";
  const joined = "<<: [*later, *earlier]";
  assert.throws(() => yaml.parse(text, context), ({ message }: Error) => message.includes(joined));
  assert.equal(getAt(yaml.parse(text.replace(/<<[^]*/, joined), context), ["c", "x"]), 2);
});

Deno.test("an edit that aliases would multiply past the limit is refused", async () => {
  const text = `a: &x s\nb: [${"*x, ".repeat(100)}]\n`;
  await assert.rejects(assign(text, { a: "s".repeat(1 << 20) }), { code: "LIMIT" });
});

const TAGS = `bucket: !Ref Store # kept
arn: !GetAtt [Store, Arn]
script: !Sub |
  echo \${Name}
ports: !override
  - 80
emoji: !!python/name:material.emoji.twemoji
count: !input 007
<<: !include common.yaml
!secret name: 1
`;

Deno.test("unknown tags are data", () => {
  const value = yaml.parse(TAGS, { ...context, onWarning: ({ message }) => assert.fail(message) });
  assert.deepEqual(value, {
    bucket: tagged("!Ref", "Store"),
    arn: tagged("!GetAtt", ["Store", "Arn"]),
    script: tagged("!Sub", "echo ${Name}\n"),
    ports: tagged("!override", [80]),
    emoji: tagged("!!python/name:material.emoji.twemoji", ""),
    count: tagged("!input", "007"),
    "<<": tagged("!include", "common.yaml"),
    "!secret name": 1,
  });
  assert.deepEqual(yaml.parse(yaml.stringify(value, context), context), value);
  assert.equal(displayJson(getAt(value, ["arn"])), '{"!GetAtt":["Store","Arn"]}');
});

Deno.test("tags survive edits beside them and inside them", async () => {
  const cases: [Record<string, unknown>, string, string][] = [
    [{ bucket: tagged("!Ref", "Logs") }, "Ref Store", "Ref Logs"],
    [{ bucket: "plain" }, "!Ref Store", "plain"],
    [{ "arn.1": "Name" }, "Arn]", "Name]"],
    [{ "ports.1": 443 }, "80\n", "80\n  - 443\n"],
    [{ ports: tagged("!reset", []) }, "!override\n  - 80", "!reset []"],
    [{ script: tagged("!Sub", "a\nb\n") }, "echo ${Name}", "a\n  b"],
    [{ added: [tagged("!If", { a: 1 })] }, "name: 1\n", "name: 1\nadded:\n  - !If\n    a: 1\n"],
  ];
  for (const [changes, from, to] of cases) {
    assert.deepEqual(await assign(TAGS, changes), [TAGS.replace(from, to), []]);
  }
});

Deno.test("a tag that would not read back is refused, and never becomes syntax", () => {
  for (
    const value of [
      tagged("Ref", "a"),
      tagged("!a\nb: c", "a"),
      tagged("!!int", "1"),
      tagged("!a", 1),
    ]
  ) {
    assert.throws(() => yaml.stringify({ value }, context), { code: "INVALID_VALUE" });
  }
  for (const format of [FORMATS.json, FORMATS.toml]) {
    assert.throws(
      () => format.stringify({ a: tagged("!Ref", "a") }, context),
      /a YAML tag, found at a/,
    );
  }
});

Deno.test("text that starts with ! warns, stays masked, and is no env value", () => {
  const codes: string[] = [];
  const text = "password: !hunter2\nurl: !Sub pg://u:hunter2@db\n";
  const value = yaml.parse(text, { ...context, onWarning: ({ code }) => codes.push(code) });
  assert.deepEqual(codes, ["YAML_TAG"]);
  assert.doesNotMatch(displayJson(maskData(value)), /hunter2/);
  using folder = tempFolder({ "a.yaml": "ok: 1\nlist: [!Ref a]\n" });
  assert.throws(() => loadEnv({ cwd: folder.root, files: ["a.yaml"] }), /a\.yaml:2:8.*YAML tag/);
});

const DOCUMENTS =
  "# heading\n---\nkind: A\n...\n%YAML 1.2\n---\n# empty\n--- # third\nkind:   C\n---\n";
const documentOf = (document: number) => selectFormat({ ...context, document })("");

Deno.test("the document option picks one of several, with the file's positions", () => {
  const read = (index: number) => documentOf(index).parse(DOCUMENTS, context);
  assert.deepEqual([0, 1, 2, 3].map(read), [{ kind: "A" }, {}, { kind: "C" }, {}]);
  assert.deepEqual(documentOf(2).locator(DOCUMENTS)(["kind"]), { line: 9, column: 1 });
  assert.throws(() => read(4), /no document 4: the file holds 4 YAML documents/);
  assert.throws(() => documentOf(1).stringify({}, context), /no document 1/);
  assert.throws(() => documentOf(1).parse("a: 1\n---\na: 1\na: 2", context), { line: 4 });
  assert.throws(() => yaml.parse(DOCUMENTS, context), /document option or --document N/);
  for (const choice of [{ file: "a.yaml", document: -1 }, { file: "a.json", document: 1 }]) {
    assert.throws(() => selectFormat(choice), { code: "INVALID_ARGUMENT" });
  }
});

Deno.test("an edit of one document leaves the others alone", async () => {
  const cases: [number, string, string][] = [
    [0, "kind: A", "kind: X"],
    [1, "# empty\n", "# empty\nkind: X\n"],
    [2, "kind:   C", "kind:   X"],
  ];
  for (const [index, from, to] of cases) {
    const [text] = await assign(DOCUMENTS, { kind: "X" }, documentOf(index));
    assert.equal(text, DOCUMENTS.replace(from, to));
  }
});

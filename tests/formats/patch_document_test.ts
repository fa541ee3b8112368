import assert from "node:assert/strict";
import type { FormatName } from "../../src/formats/document/format.ts";
import { FORMATS } from "../../src/formats/formats.ts";
import { patchDocument } from "./patch_text.ts";

const context = { file: "settings" };

// deno-lint-ignore no-explicit-any
type Edit = (document: any) => unknown;
type Case = [what: string, before: string, edit: Edit, after: string];

function edited(name: FormatName, text: string, edit: Edit): Promise<string> {
  const document = FORMATS[name].parse(text, context);
  edit(document);
  return patchDocument(FORMATS[name], text, document, context);
}

function check(name: FormatName, cases: Case[]) {
  for (const [what, before, edit, after] of cases) {
    Deno.test(`patchDocument (${name}) ${what}`, async () => {
      for (const eol of before.includes("\n") ? ["\n", "\r\n", "\r"] : ["\n"]) {
        const patched = await edited(name, before.replaceAll("\n", eol), edit);
        assert.equal(patched, after.replaceAll("\n", eol));
      }
    });
  }
}

check("json", [
  [
    "keeps other spellings",
    '{"a":1.0, "b" : 1e3, "c":12345678901234567890,"d":"\\u00e9","e":1}',
    (d) => d.e = 2,
    '{"a":1.0, "b" : 1e3, "c":12345678901234567890,"d":"\\u00e9","e":2}',
  ],
  ["keeps a float a float", '{"a": 1.0}', (d) => d.a = 2, '{"a": 2.0}'],
  ["removes the last item", "[1, 2]", (d) => d.pop(), "[1]"],
  ["removes the first item", "[1, 2]", (d) => d.shift(), "[2]"],
  ["removes every item", "[\n  1\n]\n", (d) => d.pop(), "[]\n"],
  ["stays compact", '{"a":[1]}', (d) => (d.a.push(2), d.b = { c: 1 }), '{"a":[1,2],"b":{"c":1}}'],
  [
    "puts the comma before a comment",
    '{\n\t"a": 1 // one\n}\n',
    (d) => d.b = [2],
    '{\n\t"a": 1, // one\n\t"b": [\n\t\t2\n\t]\n}\n',
  ],
  [
    "keeps a trailing comma",
    "[\n  1, // one\n  2, // two\n]",
    (d) => d.splice(1, 1, 3, 4),
    "[\n  1, // one\n  3, // two\n  4,\n]",
  ],
  [
    "keeps the comment above a removed key",
    '{\n  // Heading\n  "a": 1, // one\n  "b": 2 /* two */\n}',
    (d) => delete d.a,
    '{\n  // Heading\n  "b": 2 /* two */\n}',
  ],
  [
    "moves comments with their items",
    '[\n  // B\n  "b", // bee\n  "a" // ay\n]',
    (d) => d.sort(),
    '[\n  "a", // ay\n  // B\n  "b" // bee\n]',
  ],
  [
    "keeps a comment shared by a line",
    "[\n  1, 2, // low\n  3, 4\n]",
    (d) => d.splice(1, 2),
    "[\n  1, // low\n  4\n]",
  ],
  ["fills an empty object", "{}\n", (d) => d.a = 1, '{\n    "a": 1\n}\n'],
  [
    "fills an object of comments",
    "{\n  // none yet\n}\n",
    (d) => d.a = 1,
    '{\n  // none yet\n  "a": 1\n}\n',
  ],
  ["fills a file of comments", "// Heading\n", (d) => d.a = 1, '// Heading\n{\n    "a": 1\n}\n'],
  ["leaves Python's NaN", '{"a": [NaN], "b": 1}', (d) => d.a.unshift(0), '{"a": [0, NaN], "b": 1}'],
  [
    "keeps the order of numeric keys",
    '{"2": 1, "1": 1}',
    (d) => d[0] = 1,
    '{"2": 1, "1": 1, "0": 1}',
  ],
  [
    "renames a key where it stands",
    '{\n  // About\n  "old": 1.0, // one\n  "b": 2\n}',
    (d) => (d.new = d.old, delete d.old),
    '{\n  // About\n  "new": 1.0, // one\n  "b": 2\n}',
  ],
  ["keeps a byte-order mark", '\ufeff{"a": 1}', (d) => d.a = 2, '\ufeff{"a": 2}'],
]);

check("toml", [
  [
    "keeps other spellings",
    "a = 1 # c  \n\tb\t=\t0xff\t# t\n   \nc = 1.0\nd = 1979-05-27 07:32:00.999999Z\n\n\n",
    (d) => d.a = 2,
    "a = 2 # c  \n\tb\t=\t0xff\t# t\n   \nc = 1.0\nd = 1979-05-27 07:32:00.999999Z\n\n\n",
  ],
  [
    "keeps a value's own style",
    "a = 0xFF\nb = 1.5\nc = 'x'\nd = 0o644\n",
    (d) => Object.assign(d, { a: 171, b: 2, c: "C:\\", d: 0o600 }),
    "a = 0xAB\nb = 2.0\nc = 'C:\\'\nd = 0o600\n",
  ],
  [
    "keeps the heading of a removed key",
    "# Heading\na = 1 # one\nb = 2\n",
    (d) => delete d.a,
    "# Heading\nb = 2\n",
  ],
  [
    "adds a key to its section",
    "[a]\n  x = 1 # one\n\n# B\n[b]\n",
    (d) => (d.a.y = 2, d.b.z = 3),
    "[a]\n  x = 1 # one\n  y = 2\n\n# B\n[b]\nz = 3\n",
  ],
  ["adds a first top key", "[a]\nx = 1\n", (d) => d.b = 1, "b = 1\n\n[a]\nx = 1\n"],
  [
    "adds a first top key below the heading",
    "# Heading\n\n# A\n[a]\n",
    (d) => d.b = 1,
    "# Heading\n\nb = 1\n\n# A\n[a]\n",
  ],
  ["removes the only top key", "b = 1\n\n[a]\n", (d) => delete d.b, "[a]\n"],
  [
    "adds a table after its parent",
    "[a]\nx = 1\n# y = 2\n\n[b]\n",
    (d) => d.a.c = { z: 1 },
    "[a]\nx = 1\n# y = 2\n\n[a.c]\nz = 1\n\n[b]\n",
  ],
  [
    "adds a table below closing comments",
    "a = 1\n# b = 2\n",
    (d) => d.t = [{ x: 1 }],
    "a = 1\n# b = 2\n\n[[t]]\nx = 1\n",
  ],
  [
    "gives an implied table a header",
    "[a.b]\nx = 1\n",
    (d) => d.a.y = 2,
    "[a]\ny = 2\n\n[a.b]\nx = 1\n",
  ],
  ["keeps an emptied table", "d.x = 1\n\n[a.b]\n", (d) => (d.a = {}, d.d = {}), "d = {}\n\n[a]\n"],
  ["extends dotted keys", "a.x = 1\nb = 2\n", (d) => d.a.y = 3, "a.x = 1\na.y = 3\nb = 2\n"],
  [
    "edits an inline table",
    "a = { x = 1.0, y.z = 2 } # c\n",
    (d) => (d.a.y.w = 3, delete d.a.y.z),
    "a = { x = 1.0, y.w = 3 } # c\n",
  ],
  [
    "edits an array over lines",
    "a = [\n  1, # one\n  2, # two\n  3, # three\n]\n",
    (d) => d.a = [0, 1, 3],
    "a = [\n  0,\n  1, # one\n  3, # three\n]\n",
  ],
  [
    "removes one table of a list and edits the next",
    "[[s]] # a\nn = 1 # one\n\n[[s]] # b\nn = 2 # two\n[s.t]\n",
    (d) => (d.s.shift(), d.s[0].m = 1),
    "[[s]] # b\nn = 2 # two\nm = 1\n[s.t]\n",
  ],
  [
    "inserts and moves tables of a list",
    "x = 1\n\n# A\n[[s]]\nn = 1\n\n# B\n[[s]]\nn = 2\n",
    (d) => d.s = [{ n: 2 }, { n: 3 }, { n: 1 }],
    "x = 1\n\n# B\n[[s]]\nn = 2\n\n[[s]]\nn = 3\n\n# A\n[[s]]\nn = 1\n",
  ],
  ["empties a list of tables", "x = 1\n\n[[s]]\nn = 1\n", (d) => d.s = [], "x = 1\ns = []\n"],
  ["fills a file of comments", "# Heading\n", (d) => d.a = { b: 1 }, "# Heading\n[a]\nb = 1\n"],
  [
    "renames a table in each of its headers",
    "[db] # main\nx = 2.0\n\n[z]\n\n[[db.pool]]\nn = 0x10\n",
    (d) => (d.store = d.db, delete d.db),
    "[store] # main\nx = 2.0\n\n[z]\n\n[[store.pool]]\nn = 0x10\n",
  ],
  [
    "moves a key to another table with its text and comments",
    "a = 1\n# Seconds\ntimeout = 2.0 # slow disks\n\n[db]\nb = 1\n",
    (d) => (d.db.wait = d.timeout, delete d.timeout),
    "a = 1\n\n[db]\nb = 1\n# Seconds\nwait = 2.0 # slow disks\n",
  ],
  [
    "takes two equal switches in different tables for no move",
    "a = 1\ndebug = true # noisy\n\n[db]\n",
    (d) => (d.db.tls = true, delete d.debug),
    "a = 1\n\n[db]\ntls = true\n",
  ],
  ["adds no final line break", "a = 1\nb = 2", (d) => d.c = 3, "a = 1\nb = 2\nc = 3"],
  [
    "keeps a date that was copied as a plain Date",
    "a = 1979-05-27\nb = 1\n",
    (d) => (d.a = new Date(d.a), d.b = 2),
    "a = 1979-05-27\nb = 2\n",
  ],
]);

check("yaml", [
  [
    "keeps other spellings",
    "---\na:   1 # one\nb: 0xff\nc: 1.0\nd: 'x'\ne: ~\n...\n",
    (d) => d.a = 2,
    "---\na:   2 # one\nb: 0xff\nc: 1.0\nd: 'x'\ne: ~\n...\n",
  ],
  [
    "keeps a value's quotes",
    "a: 'x'\nb: \"x\"\nc: x\nd: x\n",
    (d) => Object.assign(d, { a: "it's", b: "z", c: "z", d: "NO" }),
    "a: 'it''s'\nb: \"z\"\nc: z\nd: \"NO\"\n",
  ],
  [
    "fills an empty value",
    "a: # note\nb:\n",
    (d) => (d.a = 1, d.b = { c: 2 }),
    "a: 1 # note\nb:\n  c: 2\n",
  ],
  [
    "follows the file's indentation",
    "a:\n    b:\n    - 1\n",
    (d) => d.c = { d: [2] },
    "a:\n    b:\n    - 1\nc:\n    d:\n    - 2\n",
  ],
  [
    "keeps a comment when a value changes kind",
    "a: 1 # one\nb: # two\n  - x\n",
    (d) => (d.a = [1], d.b = []),
    "a: # one\n  - 1\nb: [] # two\n",
  ],
  [
    "inserts above an item's comment",
    "a:\n  # X\n  - x # ex\n  - z # zed\n",
    (d) => d.a = ["w", "x"],
    "a:\n  - w\n  # X\n  - x # ex\n",
  ],
  ["removes an item's first key", "- a: 1\n  b: 2 # two\n", (d) => delete d[0].a, "- b: 2 # two\n"],
  [
    "keeps the heading of a removed key",
    "# Heading\na: 1\nb: 2\n",
    (d) => delete d.a,
    "# Heading\nb: 2\n",
  ],
  ["removes the last key", "# Heading\na: 1\n# End\n", (d) => delete d.a, "# Heading\n{}\n# End\n"],
  [
    "adds below a table's closing comments",
    "a:\n  x: 1\n  # y: 2\n",
    (d) => d.b = 1,
    "a:\n  x: 1\n  # y: 2\nb: 1\n",
  ],
  [
    "edits flow collections",
    "a: { x: 1, z: [p, q] } # c\n",
    (d) => (d.a.z.push("r,s"), delete d.a.x),
    'a: { z: [p, q, "r,s"] } # c\n',
  ],
  [
    "edits a list closed under its key",
    "a: [\n  1, # one\n]\n",
    (d) => d.a.push(2),
    "a: [\n  1, # one\n  2,\n]\n",
  ],
  [
    "edits a block scalar",
    "a: | # note\n  one\n\nb: 1\n",
    (d) => d.a = "one\ntwo\n",
    "a: | # note\n  one\n  two\n\nb: 1\n",
  ],
  [
    "quotes text that a block would misread",
    "a: 1\n    # note\nb: 1\n",
    (d) => d.a = "x\ny",
    'a: "x\\ny"\n    # note\nb: 1\n',
  ],
  [
    "keeps an alias whose anchor changed with it",
    "a: &x 1\nb: *x\n",
    (d) => d.a = d.b = 2,
    "a: &x 2\nb: *x\n",
  ],
  [
    "writes out an alias whose anchor changed alone",
    "a: &x 1\nb: *x # same\n",
    (d) => d.a = 2,
    "a: &x 2\nb: 1 # same\n",
  ],
  [
    "writes out an alias whose anchor is gone",
    "a: &x [1]\nb: *x\n",
    (d) => delete d.a,
    "b:\n  - 1\n",
  ],
  [
    "turns an edited alias into a merge",
    "a: &x {p: 1, q: 2}\nb: *x\n",
    (d) => d.b.q = 3,
    "a: &x {p: 1, q: 2}\nb:\n  <<: *x\n  q: 3\n",
  ],
  [
    "overrides a merged key",
    "a: &x\n  p: 1\nb:\n  <<: *x\n",
    (d) => d.b.p = 2,
    "a: &x\n  p: 1\nb:\n  <<: *x\n  p: 2\n",
  ],
  [
    "keeps a merged value when its source changes",
    "a: &x\n  p: 1\nb:\n  <<: *x\n",
    (d) => d.a.p = 2,
    "a: &x\n  p: 2\nb:\n  <<: *x\n  p: 1\n",
  ],
  [
    "deletes a merged key",
    "a: &x {p: 1, q: 2}\nb:\n  <<: *x\n  r: 3\n",
    (d) => delete d.b.p,
    "a: &x {p: 1, q: 2}\nb:\n  r: 3\n  q: 2\n",
  ],
  [
    "edits explicit and bare keys",
    "? a\n: 1\n? b\nc: {d, e}\n",
    (d) => (d.a = 2, d.b = 3, d.c.d = 4),
    "? a\n: 2\nb: 3\nc: {d: 4, e}\n",
  ],
  ["fills a file of comments", "# Heading\n---\n", (d) => d.a = 1, "# Heading\n---\na: 1\n"],
  [
    "indents an item further than its key",
    "a: [\n# none\n]\nb:\n  - [\n  # none\n  ]\n",
    (d) => d.b[0].push(1),
    "a: [\n# none\n]\nb:\n  - [\n  # none\n    1\n  ]\n",
  ],
  [
    "ends a final block with a line break",
    "a: 1\nb: 1",
    (d) => d.b = "x\ny\n",
    "a: 1\nb: |\n  x\n  y\n",
  ],
  [
    "quotes a block that would swallow a blank line",
    "- |+\n  x\n- 2\n\n# End\n",
    (d) => d.pop(),
    '- "x\\n"\n\n# End\n',
  ],
  [
    "renames a key where it stands",
    "# About\nmode: 0644 # octal\nb: 1\n",
    (d) => (d.fileMode = d.mode, delete d.mode),
    "# About\nfileMode: 0644 # octal\nb: 1\n",
  ],
  [
    "moves a table with its text and comments",
    "a: 1\n# Files\nold: # all\n  # Octal\n  mode: 0644\n  backup: no # 1.1\n  python: 3.10\n",
    (d) => (d.new = { files: d.old }, delete d.old),
    "a: 1\nnew:\n  # Files\n  files: # all\n    # Octal\n    mode: 0644\n    backup: no # 1.1\n    python: 3.10\n",
  ],
  [
    "copies a merged value as it is written",
    "a: &x\n  mode: 0644\nb:\n  <<: *x\n",
    (d) => d.a.mode = 600,
    "a: &x\n  mode: 600\nb:\n  <<: *x\n  mode: 0644\n",
  ],
  [
    "keeps a comment before a leading comma",
    "l: [ one\n  # keep\n  , two]\n",
    (d) => d.l.shift(),
    "l: [\n  # keep\n  two]\n",
  ],
  ["leaves a pair without braces", "l: [&k a: b, c]", (d) => d.l[1] = "d", "l: [&k a: b, d]"],
  [
    "edits a pair without braces",
    "l: [a: b, c: d]",
    (d) => (d.l[0].a = 1, d.l[1].e = 2),
    "l: [a: 1, {c: d, e: 2}]",
  ],
  ["fills an empty table", "{} # none\n", (d) => d.a = 1, "a: 1 # none\n"],
]);

Deno.test("patchDocument leaves mixed line ends as they are", async () => {
  assert.equal(
    await edited("toml", "a = 1\r\nb = 2\nc = 3\r", (d) => d.b = 4),
    "a = 1\r\nb = 4\nc = 3\r",
  );
});

Deno.test("patchDocument refuses text that does not parse", async () => {
  for (const format of Object.values(FORMATS)) {
    await assert.rejects(patchDocument(format, "[", {}, context), { code: "PARSE" });
  }
});

Deno.test("patchDocument names the key of a value that the format cannot hold", async () => {
  const refused = { code: "INVALID_VALUE", message: /found at a\.b\./ };
  await assert.rejects(edited("toml", "x = 1", (d) => d.a = { b: null }), refused);
  await assert.rejects(edited("json", '{"x": NaN}', (d) => d.a = { b: NaN }), refused);
});

Deno.test("patchDocument refuses a result that does not read back", async () => {
  const misreading = { ...FORMATS.json, parse: () => ({ a: 1 }) };
  await assert.rejects(patchDocument(misreading, '{"a": 1}', { a: 2 }, context), {
    code: "INEXACT_EDIT",
    file: "settings",
  });
});

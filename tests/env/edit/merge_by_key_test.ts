import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parseEnv } from "@coryl/coryl";
import { mergeByKey } from "../../../src/env/edit/merge/merge_by_key.ts";

/** In these tables a `|` ends a line. */
const lines = (text: string): string => text && `${text.replaceAll("|", "\n")}\n`;
const merge = (base: string, ours: string, theirs: string) =>
  mergeByKey([lines(base), lines(ours), lines(theirs)]);

const CLEAN: Record<string, [base: string, ours: string, theirs: string, merged: string]> = {
  "neighbouring lines": ["A=1|B=1", "A=2|B=1", "A=1|B=2", "A=2|B=2"],
  "additions at one place": [
    "A=1",
    "A=1||# mail|M=1",
    "A=1||# queue|Q=1 # why",
    "A=1||# mail|M=1||# queue|Q=1 # why",
  ],
  "one comment above two new keys": [
    "",
    "# @secret|A=1",
    "# @secret|B=1",
    "# @secret|A=1|# @secret|B=1",
  ],
  "the same change": ["A=1|B=1", "A=2|N=1|B=1", "A=2|N=1|B=3", "A=2|N=1|B=3"],
  "the same key at two places": ["A=1|B=1", "N=1|A=1|B=1", "A=1|B=1|# n|N=1", "# n|N=1|A=1|B=1"],
  "a comment stays with its key": ["A=1|B=1", "A=1|# b|B=1", "A=1|N=1|B=1", "A=1|N=1|# b|B=1"],
  "a comment and its value": ["# old|A=1", "# new|A=1", "# old|A=2", "# new|A=2"],
  "neighbours removed": ["# a|A=1|# b|B=1|C=1", "# b|B=1|C=1", "# a|A=1|C=1", "C=1"],
  "neighbours unset": ["# a|A=1|# b|B=1|C=1", "# a|# b|B=1|C=1", "# a|A=1|# b|C=1", "# a|# b|C=1"],
  "a tag that a new key has too": ["# @secret|A=1", "# @secret|B=1", "", "# @secret|B=1"],
  "a tag that the next key got": ["# @secret|A=1|B=1", "# @secret|B=1", "B=1", "# @secret|B=1"],
  "a comment that a new key has too": ["# optional|A=1", "# optional|B=1", "", "# optional|B=1"],
  "a comment that passed to another key": ["# c|A=1|B=1", "A=1|# c|B=1", "B=1", "# c|B=1"],
  "two keys in place of one, with its comment": [
    "# c|A=1",
    "# c|B=1",
    "# c|C=1",
    "# c|B=1|# c|C=1",
  ],
  "two keys below a heading": ["# h|A=1", "# h|B=1|A=1", "# h|C=1|A=1", "# h|B=1|C=1|A=1"],
  "a key below a heading that was deleted": [
    "# h|A=1|Z=1",
    "# h|B=1|A=1|Z=1",
    "Z=1",
    "# h|B=1|Z=1",
  ],
  "a line taken into use, and its comment reworded": [
    "# old|# A=1",
    "# old|A=1",
    "# new|# A=1",
    "# new|A=1",
  ],
  "tagged neighbours unset": [
    "# @required|A=1|# @secret|B=1",
    "# @required|# @secret|B=1",
    "# @required|A=1|# @secret",
    "# @required|# @secret",
  ],
  "a removal beside an edit": ["A=1|B=1", "B=1", "A=1|B=2|C=1", "B=2|C=1"],
  "a line commented out": ["A=1|B=1|C=1", "# A=1|B=1|C=1", "A=1|C=1", "# A=1|C=1"],
  "a move and an edit": [
    "# a|A=1|B=1|C=1|D=1",
    "B=1|C=1|D=1|# a|A=1",
    "# a|A=2|B=1|C=1|D=1",
    "B=1|C=1|D=1|# a|A=2",
  ],
  "a repeated key that one side changed": ["A=1|B=1|A=2", "B=1|A=2", "A=1|B=2|A=2", "B=2|A=2"],
  "a key in two branches": [
    "#@if ${X}|A=1|#@else|A=2|#@endif",
    "#@if ${X}|A=3|#@else|A=2|#@endif",
    "#@if ${X}|A=1|#@else|A=4|#@endif",
    "#@if ${X}|A=3|#@else|A=4|#@endif",
  ],
  "two new conditions": [
    "#@if ${X}|A=1|#@endif",
    "#@if ${X}|A=1|#@endif|#@if ${Y}|B=1|#@endif",
    "#@if ${X}|A=1|N=1|#@endif|#@if ${Z}|C=1|#@endif",
    "#@if ${X}|A=1|N=1|#@endif|#@if ${Y}|B=1|#@endif|#@if ${Z}|C=1|#@endif",
  ],
  "a condition and a value under it": [
    "#@if ${X}|A=1|#@endif",
    "#@if ${Y}|A=1|#@endif",
    "#@if ${X}|A=2|#@endif",
    "#@if ${Y}|A=2|#@endif",
  ],
  "definitions": [
    "#@def A",
    "#@def A type=int|#@def B",
    "#@def A|#@def C",
    "#@def A type=int|#@def B|#@def C",
  ],
  "values of several lines": [
    'A="x|B=1|y"|B=1',
    'A="x|B=2|y"|B=1',
    'A="x|B=1|y"|B=3',
    'A="x|B=2|y"|B=3',
  ],
};

for (const [name, [base, ours, theirs, merged]] of Object.entries(CLEAN)) {
  Deno.test(`merges cleanly: ${name}`, () => {
    assert.deepEqual(merge(base, ours, theirs), { text: lines(merged), conflicts: [] });
    const swapped = merge(base, theirs, ours);
    assert.deepEqual(swapped.conflicts, []);
    assert.deepEqual(swapped.text.split("\n").sort(), lines(merged).split("\n").sort());
  });
}

const CONFLICTS: Record<string, [base: string, ours: string, theirs: string, why: RegExp]> = {
  "two edits": ["A=1", "A=2", "A=3", /Both sides changed A/],
  "two additions, far apart": ["B=1|C=1", "A=2|B=1|C=1", "B=1|C=1|A=3", /Both sides changed A/],
  "a removal and an edit": ["A=1|B=1", "B=1", "A=2|B=1", /removed A/],
  "a removal and a tag that a removed key had": [
    "# @secret|Z=1|M=1|A=1|B=1",
    "M=1|# @secret|A=1|B=1",
    "# @secret|Z=1|M=1|B=1",
    /removed A/,
  ],
  "a removal and a new comment": ["A=1|B=1", "B=1", "# @secret=false|A=1|B=1", /removed A/],
  "two comments": ["# a|A=1", "# b|A=1", "# c|A=1", /same comment/],
  "two lines of one value": ['A="1|2|3|4"', 'A="x|2|3|4"', 'A="1|2|3|y"', /Both sides changed A/],
  "an edit that a repeat would hide": ["A=1|B=1", "A=2|B=1", "A=1|B=1|A=3", /Both sides changed A/],
  "each removes another repeat": ["A=1|B=1|A=2", "B=1|A=2", "A=1|B=1", /Both sides changed A/],
  "one key under two conditions": [
    "",
    "#@if ${X}|A=1|#@endif",
    "#@if ${Y}|A=2|#@endif",
    /changed A/,
  ],
  "two imports for one": ["#@import a", "#@import b|B=1", "#@import c|C=1", /changed a directive/],
  "a key in a removed condition": [
    "#@if ${X}|A=1|#@endif|Z=1",
    "Z=1",
    "#@if ${X}|A=1|DEBUG=1|#@endif|Z=1",
    /DEBUG would be under another condition/,
  ],
  "a reference above its key": [
    "#@import x|A=1|B=1|C=1",
    "#@import x|B=1|C=1|A=1",
    "#@import x|A=1|B=${A}|C=1",
    /B would come before a key that it refers to/,
  ],
  "a quote that closes another": ["M=1", 'A="x|M=1', 'M=1|B=y"', /leave a quote/],
};

for (const [name, [base, ours, theirs, why]] of Object.entries(CONFLICTS)) {
  Deno.test(`conflicts, and loses no line: ${name}`, () => {
    for (const [first, second] of [[ours, theirs], [theirs, ours]]) {
      const { text, conflicts } = merge(base, first, second);
      assert.match(conflicts.join("\n"), why);
      assert.match(text, /^<{7} ours\n(?:.*\n)*={7}\n(?:.*\n)*>{7} theirs\n/m);
      const added = `${ours}|${theirs}`.split("|").filter((line) =>
        !base.split("|").includes(line)
      );
      assert.deepEqual(added.filter((line) => !text.split("\n").includes(line)), []);
    }
  });
}

Deno.test("a conflict holds only its key, and the rest is merged", () => {
  assert.equal(
    merge("A=1|B=1|C=1", "A=2|B=2|C=1", "A=1|B=3|C=3").text,
    lines("A=2|<<<<<<< ours|B=2|=======|B=3|>>>>>>> theirs|C=3"),
  );
});

Deno.test("line breaks and a missing last one follow the side that changed them", () => {
  const text = (...texts: [string, string, string]) => mergeByKey(texts).text;
  assert.equal(text("A=1", "A=1\nB=1", "A=1\nC=1"), "A=1\nB=1\nC=1");
  assert.equal(text("A=1", "A=1\nB=1\n", "A=2"), "A=2\nB=1\n");
  assert.equal(text("A=1\r\n", "A=1\r\nB=1\r\n", "A=1\r\nC=1"), "A=1\r\nB=1\r\nC=1");
  assert.equal(text('A="1\n2"\n', 'A="1\r\n2"\r\n', 'A="1\n3"\nB=1\n'), 'A="1\r\n3"\r\nB=1\r\n');
  assert.equal(
    text("A=1\r\n", "A=2\r\n", "A=3"),
    "<<<<<<< ours\r\nA=2\r\n=======\r\nA=3\r\n>>>>>>> theirs\r\n",
  );
  assert.equal(text("A=1\nB=1\r\nC=1\n", "A=2\nB=1\r\nC=1\n", "A=1\nB=1\r\n"), "A=2\nB=1\r\n");
});

Deno.test("conditions that nest past the limit are refused", () => {
  assert.throws(() => merge("", "#@if ${A}|".repeat(257), ""), /limit of 256/);
});

interface Block {
  readonly key: string;
  readonly above: string;
  readonly value: string;
}

const value = fc.constantFrom("1", "2", "two words", "'a#b' # note", '"x\nK0=y"', "");
const above = fc.constantFrom(
  "",
  "",
  "\n",
  "# @required\n",
  "# optional\n",
  "# optional\n# see KEY\n",
  "\n# about KEY\n",
  "# KEY\n# more on KEY\n",
);
const block = fc.record({ above, value });
const edit = fc.record({
  kind: fc.constantFrom("set", "remove", "unset", "add", "move"),
  at: fc.nat(),
  to: fc.nat(),
  block,
});
const write = (blocks: readonly Block[]): string =>
  blocks.map(({ key, above, value }) => above.replaceAll("KEY", key) + (key && `${key}=${value}\n`))
    .join("");

type Edit = typeof edit extends fc.Arbitrary<infer Value> ? Value : never;

/** Edits only the keys that `owns` accepts. */
function applyEdits(base: Block[], edits: Edit[], prefix: string, owns: (key: string) => boolean) {
  const blocks = [...base];
  const placed = new Set<string>();
  // `coryl env unset` leaves what is above. If this side put a comment there, that is now an edit
  // of the next key, which may be the other side's.
  const mayUnset = ({ key, above }: Block): boolean =>
    !above.includes("#") || !(key.startsWith(prefix) || placed.has(key));
  edits.forEach(({ kind, at, to, block }, count) => {
    const own = blocks.filter(({ key }) => key && (owns(key) || key.startsWith(prefix)));
    const old = own[at % own.length];
    const index = blocks.indexOf(old);
    if (kind === "add") {
      blocks.splice(to % (blocks.length + 1), 0, { key: prefix + count, ...block });
    } else if (!old) return;
    else if (kind === "set") blocks[index] = { ...old, value: block.value };
    else if (kind === "unset" && mayUnset(old)) {
      blocks[index] = { key: "", value: "", above: old.above.replaceAll("KEY", old.key) };
    } else blocks.splice(index, 1);
    if (kind === "move") placed.add(old.key);
    if (kind === "move") blocks.splice(to % (blocks.length + 1), 0, old);
  });
  return blocks;
}

const valuesOf = (text: string) => parseEnv(text, { processEnv: "none" }).values;
const files = fc.array(block, { maxLength: 8 })
  .map((blocks) => blocks.map((each, at) => ({ key: `K${at}`, ...each })));
const edits = fc.array(edit, { maxLength: 4 });

Deno.test("edits to different keys merge cleanly, with their comments, and load as both", async () => {
  const isOurs = (key: string): boolean => /^O|^K[0246]/.test(key);
  await fc.assert(
    fc.property(files, edits, edits, (base, ourEdits, theirEdits) => {
      const ours = applyEdits(base, ourEdits, "O", isOurs);
      const theirs = applyEdits(base, theirEdits, "T", (key) => !isOurs(key));
      const { text, conflicts } = mergeByKey([write(base), write(ours), write(theirs)]);
      assert.deepEqual(
        conflicts,
        [],
        JSON.stringify([write(base), write(ours), write(theirs), text]),
      );
      const both = [
        ...ours.filter(({ key }) => isOurs(key)),
        ...theirs.filter(({ key }) => !isOurs(key)),
      ];
      assert.deepEqual(valuesOf(text), valuesOf(write(both)));
      for (const each of both.filter(({ key }) => key)) {
        assert.ok(text.includes(write([each]).trimStart()), `${each.key} in\n${text}`);
      }
    }),
    { seed: 1, numRuns: 2000 },
  );
});

Deno.test("whatever both sides edit, a merge has each key's changed value, or conflicts", async () => {
  await fc.assert(
    fc.property(files, edits, edits, (blocks, ourEdits, theirEdits) => {
      const base = write(blocks);
      const [ours, theirs] = [ourEdits, theirEdits].map((each) =>
        write(applyEdits(blocks, each, "N", () => true))
      );
      assert.deepEqual(mergeByKey([base, ours, base]), { text: ours, conflicts: [] });
      assert.deepEqual(mergeByKey([base, base, ours]), { text: ours, conflicts: [] });
      assert.deepEqual(mergeByKey([base, ours, ours]), { text: ours, conflicts: [] });
      const { text, conflicts } = mergeByKey([base, ours, theirs]);
      if (conflicts.length > 0) return assert.match(text, /^<{7} ours$/m);
      const [old, our, their, merged] = [base, ours, theirs, text].map(valuesOf);
      for (const key of Object.keys({ ...old, ...our, ...their, ...merged })) {
        for (const side of [our, their]) {
          if (side[key] !== old[key]) assert.equal(merged[key], side[key]);
        }
        assert.ok([our[key], their[key]].includes(merged[key]));
      }
    }),
    { seed: 2, numRuns: 1000 },
  );
});

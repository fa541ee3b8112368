import assert from "node:assert/strict";
import { codes, lines, quietValues, resolve, said } from "./helpers.ts";

Deno.test("a line that loses to its own file's import warns, and its remedy works", () => {
  const files = { base: "#@import deep\nURL=base\nSAME=1", deep: "DEEP=1" };
  const own = lines("URL=mine", "DEEP=2", "SAME=1");
  const result = resolve({ ...files, ".env": `#@import base\n${own}` });
  assert.deepEqual(codes(result), ["IGNORED_ASSIGNMENT .env:2:1", "IGNORED_ASSIGNMENT .env:3:1"]);
  assert.match(said(result)[0], /override=true/);
  assert.deepEqual([result.values.URL, result.diagnostics[0].unapplied], ["base", true]);
  for (const fixed of [`#@import base\n#@mode override=true\n${own}`, `${own}#@import base`]) {
    assert.equal(quietValues({ ...files, ".env": fixed }).URL, "mine");
  }
});

Deno.test("defaults below an import are quiet where they are the idiom", () => {
  const text = "#@import base\nURL=default";
  const layouts: Record<string, string>[] = [
    { ".env-fuse": text },
    { ".env-fuse": "#@import part", part: text },
    { ".env": "#@import base mode=ifexist\nURL=default" },
    { ".env": "#@import part\nURL=default", part: "#@import base mode=ifexist" },
    { ".env": "#@import base\n#@import other", other: "URL=default" },
  ];
  for (const files of layouts) {
    assert.equal(quietValues({ ...files, base: "URL=base" }).URL, "base");
  }
});

Deno.test("a file that names itself warns", () => {
  const files = { "/app/pkg/package.json": "{}", ".env": "ROOT=1" };
  for (const line of ["#@import %/.env", "ENVO_EXTENDED_BY=.env"]) {
    const result = resolve({ ...files, "pkg/.env": line }, { cwd: "pkg" });
    assert.deepEqual([result.values, codes(result)], [{}, ["SELF_IMPORT .env:1:1"]]);
  }
});

Deno.test("a duplicate counts as unapplied only where the later line is lost", () => {
  assert.equal(resolve("A=1\nA=2").diagnostics[0].unapplied, undefined);
  assert.equal(resolve({ ".env-fuse": "A=1\nA=2" }).diagnostics[0].unapplied, true);
});

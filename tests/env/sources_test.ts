import assert from "node:assert/strict";
import { loadEnvUnder } from "../../src/env/load_env.ts";
import { loadEnv } from "../../src/env/mod.ts";
import { CorylUnsafePathError } from "../../src/core/errors.ts";
import { tempFolder } from "../helpers.ts";
import { codes, lines, quietValues, resolve, said } from "./helpers.ts";

const HOME = { HOME: "/home/me", USERPROFILE: "/home/me" };

Deno.test("discovery takes the first of .env, .env-fuse and .env-fuse.local", () => {
  const files = { ".env": "A=1", ".env-fuse": "B=2", ".env-fuse.local": "C=3" };
  const from = (index: number) =>
    quietValues(Object.fromEntries(Object.entries(files).slice(index)));
  assert.deepEqual([0, 1, 2, 3].map(from), [{ A: "1" }, { B: "2" }, { C: "3" }, {}]);
  assert.deepEqual(codes(resolve({}, { required: true })), ["!NOT_FOUND"]);
});

Deno.test("discovery passes over a folder named .env, which is an error if it is named", () => {
  using folder = tempFolder({ ".env/bin/python": "", ".env-fuse": "A=1" });
  assert.equal(loadEnv({ cwd: folder.root, env: {} }).A, 1);
  assert.throws(
    () => loadEnv({ cwd: folder.root, files: [".env"] }),
    /\.env: .*(folder|cannot be read)/,
  );
});

Deno.test("walk searches as many parents as it is told", () => {
  const found = (options: object) =>
    resolve({ ".env": "A=1" }, { cwd: "a/b", ...options }).values.A;
  assert.deepEqual([{}, { walk: true }, { walk: 2 }, { walk: 99 }].map(found), [
    undefined,
    undefined,
    "1",
    "1",
  ]);
  assert.equal(found({ walk: true, env: { DOTENV_FUSION_WALK_DEPTH: "2" } }), "1");
  assert.equal(found({ walk: 2, files: [".env"] }), "1");
  const wrong = resolve("", { walk: true, env: { DOTENV_FUSION_WALK_DEPTH: "far" } });
  assert.match(said(wrong)[0], /DOTENV_FUSION_WALK_DEPTH is not a count/);
});

Deno.test("mode reads four files in Vite's order", () => {
  const names = [".env", ".env.local", ".env.live", ".env.live.local", ".env.other"];
  const files = Object.fromEntries(names.map((name, index) => [name, `A=\${A:-}${index}`]));
  assert.equal(quietValues(files, { mode: "live" }).A, "0123");
  assert.equal(quietValues(files).A, "0");
  assert.equal(quietValues({ ".env.live": "A=1" }, { mode: "live", required: true }).A, "1");
  assert.deepEqual(codes(resolve(files, { mode: "../x" })), ["!INVALID_ARGUMENT"]);
});

Deno.test("JSON, YAML and TOML sources flatten, and keep their types", () => {
  const files = {
    "a.JSON": '{"db": {"host": "h", "ids": [1, 9007199254740993]}, "zip": "8000", "nil": null}',
    "b.yml": "db:\n  url: pg://$DB_HOST\nlive: true\nid: i\ndata: '%/data'\nsum: $ZIP+1\n",
    "c.toml": "day = 2030-01-02\n[db]\nport = 5433\n",
  };
  const result = resolve(files, { files: Object.keys(files) });
  assert.deepEqual(result.values, {
    ...{ DB_HOST: "h", DB_IDS: "[1,9007199254740993]", ZIP: "8000", NIL: "", DB_URL: "pg://h" },
    ...{
      LIVE: "true",
      ID: "i",
      DATA: "/app/data",
      SUM: "8000+1",
      DAY: "2030-01-02",
      DB_PORT: "5433",
    },
  });
  const { DB_IDS, ZIP, NIL, DB_PORT } = result.typedValues();
  assert.deepEqual([DB_IDS, ZIP, NIL, DB_PORT], [[1, 9007199254740993n], "8000", null, 5433]);
  const { file, line } = result.variables.get("DB_PORT")!.source!;
  assert.deepEqual([file, line], ["c.toml", 3]);
});

Deno.test("a structured source that is wrong gets a message with its place", () => {
  const load = (name: string, text: string) => codes(resolve({ [name]: text }, { files: [name] }));
  assert.deepEqual(load("a.json", "[1]"), ["!PARSE a.json"]);
  assert.match(load("a.toml", "a = 1\nb = ")[0], /^!PARSE a.toml:2/);
  assert.deepEqual(load("a.yaml", "a_b: 1\na:\n  b: 2\nc d: 3"), [
    "DUPLICATE_KEY a.yaml:3:3",
    "INVALID_LINE a.yaml:4:1",
  ]);
});

Deno.test("chaining puts a base below a file, and an overrider above it", () => {
  const files = {
    ".env": lines(
      "ENVO_EXTENDED_BY=.env.${STAGE}",
      "A=${A}m",
      "STAGE=dev",
      "ENVO_EXTENDS=up/base.env",
    ),
    "up/base.env": lines("A=${A}b", "ENVO_EXTENDED_BY=mine.env", "ENVO_EXTENDS=root.json"),
    "up/root.json": '{"a": "r"}',
    "up/mine.env": "A=${A}o",
    ".env.dev": lines("ENVO_EXTENDS=.env", "A=${A}d", "ENVO_EXTENDED_BY=absent"),
  };
  assert.deepEqual(quietValues(files), { A: "rbomd", STAGE: "dev" });
  assert.deepEqual(codes(resolve("ENVO_EXTENDS=absent")), ["NOT_FOUND .env:1:1"]);
});

Deno.test("chaining works inside a condition and inside an import", () => {
  const files = {
    ".env":
      lines("A=own", "#@ifdef A", "ENVO_EXTENDS=base", "#@else", "ENVO_EXTENDS=no", "#@endif") +
      lines("B=own", "#@import part prefix=P_"),
    base: lines("A=base", "B=base", "C=base"),
    part: lines("A=part$C", "ENVO_EXTENDS=base", "ENVO_EXTENDED_BY=top", "B=part"),
    top: "B=top",
  };
  const values = { A: "own", B: "own", C: "base", P_A: "partbase", P_B: "top", P_C: "base" };
  assert.deepEqual(quietValues(files), values);
});

Deno.test("%/ is the nearest folder that marks a project, else the file's own", () => {
  const root = (mark: string, options = {}) =>
    quietValues({ "a/b/.env": "P=%/x", [mark]: "" }, { files: ["a/b/.env"], ...options }).P;
  for (const mark of ["deno.json", "deno.jsonc", "package.json", ".git"]) {
    assert.equal(root(`a/${mark}`), "/app/a/x");
  }
  assert.equal(root("README"), "/app/a/b/x");
  assert.equal(root(".git", { root: "/srv" }), "/srv/x");
});

Deno.test("~ and a|b apply in the typed view, and in the text only for a declared path", () => {
  const text = lines(
    ...["HOMELY=~/notes", "PICK=/none|%/here|/other", "ROUTES=/up|/down", "WORDS=a|/app/here"],
    ...["QUOTED='~/notes'", "DIR=~/none|here", "LOG=$DIR/log", "FIRST=x|y", "GLOB=~/*.(a|b)"],
  );
  const schema = { DIR: "path", FIRST: "path", GLOB: "glob" } as const;
  const result = resolve({ ".env": text, here: "" }, { env: HOME, schema });
  const both = (key: string) => [result.values[key], result.typedValues()[key]];
  assert.deepEqual(both("HOMELY"), ["~/notes", "/home/me/notes"]);
  assert.deepEqual(both("PICK"), ["/none|%/here|/other", "/app/here"]);
  for (const key of ["ROUTES", "WORDS", "QUOTED"]) assert.equal(both(key)[1], both(key)[0]);
  const declared = ["DIR", "LOG", "FIRST", "GLOB"].map((key) => result.values[key]);
  assert.deepEqual(declared, ["here", "here/log", "x", "/home/me/*.(a|b)"]);
});

Deno.test("the eight settings come from ENVO_ variables, or from options", () => {
  const files = {
    "app.env": lines("A=^/x", "B=@{A}$A", "C=AUTO", "D=Ja", "E=nein", "F=1"),
    "rules.env": lines("C=c", "D= # @type:bool", "E= # @type:bool"),
  };
  const settings = {
    ...{ defaultEnvFile: "app.env", defaultSpecFiles: ["no", "rules.env"], defaultGroup: "misc" },
    ...{ useSpecDefault: "AUTO", boolTrueValues: ["ja"], boolFalseValues: ["nein"] },
    ...{ projectRootChar: "^", refChar: "@" },
  };
  const env = {
    ...{ ENVO_DEFAULT_ENV_FILE: "app.env", ENVO_DEFAULT_SPEC_FILES: "('no', \"rules.env\")" },
    ...{ ENVO_DEFAULT_GROUP: "misc", ENVO_USE_SPEC_DEFAULT: "AUTO", ENVO_BOOL_TRUE_VALUES: "ja" },
    ...{ ENVO_BOOL_FALSE_VALUES: "nein", ENVO_PROJECT_ROOT_CHAR: "^", ENVO_REF_CHAR: "@" },
  };
  for (const options of [{ env }, { settings, env: { ENVO_REF_CHAR: "!" } }]) {
    const result = resolve(files, options);
    const typed = { A: "/app/x", B: "/app/x$A", C: "c", D: true, E: false, F: 1 };
    assert.deepEqual([result.typedValues(), result.variables.get("F")!.groups], [typed, ["misc"]]);
  }
});

Deno.test("resolveEnv reads YAML, TOML and JSON imports synchronously", () => {
  const files = {
    ".env": lines("ENVO_EXTENDS=a.yaml", "N=$A*2", "#@import b.toml", "#@import c.json"),
    ...{ "a.yaml": "a: 2", "b.toml": "b = 3", "c.json": '{"c": 4}' },
  };
  const { values } = resolve(files);
  assert.deepEqual(values, { A: "2", N: "4", B: "3", C: "4" });
});

Deno.test("loadEnvUnder asks its guard about every file, and walks no higher than its root", () => {
  using folder = tempFolder({
    ".env": "OUT=1",
    "app/a.env": "#@import ../.env",
    "app/b.env": "A=%/x",
  });
  const root = folder.path("app").replaceAll("\\", "/");
  const guard = (path: string) => {
    if (!path.startsWith(`${root}/`)) throw new CorylUnsafePathError("The path leaves the root");
  };
  const names: string[] = [];
  const confinement = { root, guard, onVariable: (name: string) => void names.push(name) };
  assert.deepEqual(loadEnvUnder(confinement, { walk: 5 }).raw, {});
  assert.equal(loadEnvUnder(confinement, { files: ["b.env"] }).A, `${root}/x`);
  assert.deepEqual([...new Set(names)], ["A"]);
  for (const options of [{ files: ["a.env"] }, { spec: "../.env" }, { files: ["../.env"] }]) {
    assert.throws(() => loadEnvUnder(confinement, options), CorylUnsafePathError);
  }
});

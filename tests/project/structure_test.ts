import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { PROJECT } from "../helpers.ts";
import {
  findCycles,
  foldersOf,
  IMPORTS,
  parseSource,
  SOURCES,
  staticImports,
} from "./source_graph.ts";

/** A folder may import itself and the folders of a lower rank. */
const RANKS: Record<string, number> = {
  core: 0,
  formats: 1,
  runtime: 1,
  memoize: 1,
  secrets: 2,
  env: 3,
  fs: 3,
  workflows: 4,
  resource: 4,
  config: 5,
  cache: 5,
  assets: 5,
  app: 6,
  cli: 7,
  testing: 7,
};

const layerOf = (path: string) => /^src\/([^/]+)\//.exec(path)?.[1] ?? "";

/** The lines that match, as `path: line`, in all files but those that `allowed` matches. */
function linesMatching(pattern: RegExp, allowed: RegExp, sources = SOURCES): string[] {
  return sources.filter(({ path }) => !allowed.test(path)).flatMap(({ path, code }) =>
    code.split("\n").filter((line) => pattern.test(line)).map((line) => `${path}: ${line.trim()}`)
  );
}

Deno.test("the checks below see every kind of import, and find a cycle", () => {
  const text = `import type { A } from "./a.ts";\nexport {\n  b,\n} from "../b.ts";\nimport "c";
    // import("./comment.ts")\n await import(\n"./d/e.ts");`;
  assert.deepEqual(parseSource("src/x/y.ts", text).imports, [
    "src/x/a.ts",
    "src/b.ts",
    "c",
    "src/x/d/e.ts",
  ]);
  assert.deepEqual(findCycles([["a", "b"], ["b", "c"], ["a", "c"], ["c", "c"]]), []);
  assert.deepEqual(findCycles([["a", "b"], ["b", "c"], ["c", "b"]]), ["b -> c -> b"]);
  assert.deepEqual(foldersOf("src/a/b/c/x.ts", "src/a/y.ts"), ["src/a/b/", "src/a/*.ts"]);
  assert.ok(IMPORTS.length > 500);
});

Deno.test("imports go one way", () => {
  const crossings = IMPORTS.filter(([from, to]) => layerOf(from) !== layerOf(to));
  assert.ok(crossings.length > 100);
  assert.deepEqual(
    crossings.filter(([from, to]) => !(RANKS[layerOf(from)] > RANKS[layerOf(to)])),
    [],
  );
});

Deno.test("no files import one another in a cycle, even by types", () => {
  assert.deepEqual(findCycles(IMPORTS), []);
});

Deno.test("no folders import one another in a cycle, even by types", () => {
  assert.deepEqual(findCycles(IMPORTS.map(([from, to]) => foldersOf(from, to))), []);
});

Deno.test("only the runtime drivers call the runtime", () => {
  // Released signatures name these types, and a message may name the runtime.
  const deno =
    /(?<!typeof |["'`].*)\bDeno\.(?!FsFile\b|OpenOptions\b)\w|\bDeno\?\.|typeof Deno [!=]/;
  const node =
    /"(node:(fs|os|net|tty|process|child_process|worker_threads|https?)|bun:)|(?<![\w.#]|["'`].*)(process\.(env|cwd|argv|exit|std\w+|platform|kill|on|getBuiltinModule)\b|Bun\.)/;
  const suspect = new RegExp(`${deno.source}|${node.source}`);
  for (const line of ["x = Deno.cwd()", 'import "node:fs/promises"', "f(process.env.A)"]) {
    assert.match(line, suspect);
  }
  assert.deepEqual(linesMatching(suspect, /^src\/(runtime|testing)\//), []);
});

Deno.test("resources touch files only through src/fs", () => {
  const direct =
    /\b(Deno|runtime)\.(read|write|open|create|l?stat|mkdir|remove|rename|realPath|copy|watch|makeTemp|ch[mo]|sym)|"node:fs/;
  const resources = SOURCES.filter(({ path }) =>
    /^(resource|config|cache|assets|app)$/.test(layerOf(path))
  );
  assert.ok(resources.length > 10);
  assert.deepEqual(linesMatching(direct, /^$/, resources), []);
});

const under = (folder: RegExp) => SOURCES.filter(({ path }) => folder.test(path));
const filesMatching = (pattern: RegExp, sources = SOURCES) =>
  sources.filter(({ code }) => pattern.test(code)).map(({ path }) => path);

Deno.test("only entry points make the system's host", () => {
  assert.deepEqual(filesMatching(/\bsystemHost\b/), [
    "src/app/find_config.ts",
    "src/cli/main.ts",
    "src/env/dotenv.ts",
    "src/env/edit/edit_env_file.ts",
    "src/env/host/system_host.ts",
    "src/env/load.ts",
    "src/env/load_env.ts",
  ]);
});

Deno.test("schema/ reaches neither the runtime nor a document parser", () => {
  const forbidden = /^(?!src\/)|^src\/(runtime|formats\/(json|toml|yaml|formats|load_format))\b/;
  const reachedFrom = (folder: RegExp) =>
    under(folder).flatMap(({ path }) => [...staticImports(path)]).filter((p) => forbidden.test(p));
  assert.ok(reachedFrom(/^src\/env\/engine\//).includes("js-yaml"));
  assert.ok(reachedFrom(/^src\/env\/host\//).includes("src/runtime/runtime.ts"));
  assert.ok(under(/^src\/env\/schema\//).length > 5);
  assert.deepEqual(reachedFrom(/^src\/env\/schema\//), []);
});

Deno.test("an env command neither writes a file nor starts Git", () => {
  const writes =
    /\b(updateFileSync|rewriteEnvFile|writeChanges|editEnvFile|atomicReplace\w*|writeLocalFile\w*|savePrivateKey|ensureIgnored)\b|\bfs\.(?!l?statSync|read|realPath)|\.edit\(/;
  const startsGit = /"git"|\b(startGit|gitOutput|askGit)\b/;
  const commands = under(/^src\/cli\/(commands\/env|editor)\//);
  assert.ok(commands.length > 20);
  assert.ok(filesMatching(writes, under(/^src\/workflows\//)).length > 5);
  assert.deepEqual(filesMatching(writes, commands), []);
  assert.deepEqual(filesMatching(startsGit).filter((p) => !p.startsWith("src/workflows/git/")), []);
  assert.deepEqual(filesMatching(/"git"/), ["src/workflows/git/run_git.ts"]);
});

Deno.test("a workflow neither prints nor prompts", () => {
  const talks = /\bconsole\.|\bwarnOrPrint\b|\bruntime\.(std\w+|requestPermission)/;
  assert.ok(filesMatching(talks, under(/^src\/cli\//)).length > 3);
  assert.deepEqual(filesMatching(talks, under(/^src\/workflows\//)), []);
});

Deno.test("no folder of env/, workflows/ or cli/ has more than 15 loose files", () => {
  const folders = Map.groupBy(under(/^src\/(env|workflows|cli)\//), ({ path }) => dirname(path));
  assert.ok(folders.size > 20);
  assert.deepEqual([...folders].filter(([, files]) => files.length > 15).map(([name]) => name), []);
});

Deno.test("only core/sleep.ts sleeps", () => {
  const sleeps = /new Promise.*setTimeout\(|setTimeout\((resolve|resume)\b|Atomics\.wait\(/;
  assert.equal(linesMatching(sleeps, /^(?!src\/core\/sleep\.ts)/).length, 2);
  assert.deepEqual(linesMatching(sleeps, /^src\/core\/sleep\.ts$/), []);
});

Deno.test("no exported name is defined in two files", () => {
  const definition =
    /^export (?:abstract |async )?(?:function\*?|class|const|let|interface|type|enum) (\w+)/gm;
  const definitions = SOURCES.flatMap(({ path, code }) =>
    [...new Set(Array.from(code.matchAll(definition), ([, name]) => name))]
      .map((name) => ({ name, path }))
  );
  assert.ok(definitions.length > 300);
  const repeated = [...Map.groupBy(definitions, ({ name }) => name)]
    .filter(([, found]) => found.length > 1)
    .map(([name, found]) => `${name}: ${found.map(({ path }) => path).join(", ")}`);
  // The API snapshot of 0.1.0 finds a base type by its name alone, and lists the members of both.
  assert.deepEqual(repeated.map((line) => line.split(":")[0]), ["Place"], repeated.join("\n"));
});

Deno.test("each dependency is imported in the one file that the docs name", () => {
  const page = Deno.readTextFileSync(join(PROJECT, "docs/dependencies.md"));
  const uses = SOURCES.flatMap(({ path, imports }) =>
    imports.filter((name) => !/^(src\/|deno\.json|node:)/.test(name))
      .map((name) => [/^(@[^/]+\/)?[^/]+/.exec(name)![0], path])
  );
  assert.ok(uses.length > 5);
  for (const [name, path] of uses) {
    assert.deepEqual(uses.filter(([other]) => other === name), [[name, path]]);
    const row = page.split("\n").find((line) => line.startsWith(`| \`${name}\``));
    assert.ok(row?.includes(path), `${name} in ${path}`);
  }
});

Deno.test("only --schema loads a module by a computed name, and nothing looks for the source", () => {
  const suspect = /(?<![.#\w])import\((?!\s*")|import\.meta\.(url|dirname|filename|resolve)/;
  assert.match("await import(name)", suspect);
  const outsideText = (code: string) => code.replace(/'.*'/g, "");
  const found = SOURCES.filter(({ code }) => suspect.test(outsideText(code)));
  assert.deepEqual(found.map(({ path }) => path), [
    // It looks for the optional peer koffi, and does without it.
    "src/runtime/node_lock.ts",
    "src/workflows/import_schema.ts",
  ]);
});

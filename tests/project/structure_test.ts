import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { join, posix } from "node:path";
import { PROJECT } from "../helpers.ts";

/** A folder may import itself and the folders of a lower rank. */
const RANKS: Record<string, number> = {
  core: 0,
  formats: 1,
  runtime: 1,
  memoize: 1,
  secrets: 2,
  env: 3,
  fs: 3,
  resource: 4,
  config: 5,
  cache: 5,
  assets: 5,
  app: 6,
  cli: 7,
  testing: 7,
};

const sources = globSync("src/**/*.ts", { cwd: PROJECT }).map((found) => {
  const path = found.replaceAll("\\", "/");
  const code = Deno.readTextFileSync(join(PROJECT, path)).replace(/^\s*(\/\*\*|\*|\/\/).*$/gm, "");
  const imports = [
    ...code.matchAll(/(?:^(?:import|export|\}).* from |^import |\bimport\()"([^"]+)"/gm),
  ]
    .map(([, specifier]) => specifier);
  return { path, code, imports };
});

const areaOf = (path: string) => /^src\/([^/]+)\//.exec(path)?.[1] ?? "";

Deno.test("imports go one way", () => {
  const crossings = sources.flatMap(({ path, imports }) =>
    imports.filter((specifier) => specifier.startsWith("."))
      .map((specifier) => [path, posix.join(posix.dirname(path), specifier)])
      .filter(([from, to]) => areaOf(from) !== areaOf(to))
  );
  assert.ok(crossings.length > 100);
  const rank = (path: string) =>
    path.endsWith("mod.ts") && !path.includes("/") ? 9 : RANKS[areaOf(path)] ?? 0;
  assert.deepEqual(crossings.filter(([from, to]) => rank(from) <= rank(to)), []);
});

Deno.test("each dependency is imported in the one file that the docs name", () => {
  const page = Deno.readTextFileSync(join(PROJECT, "docs/dependencies.md"));
  const uses = sources.flatMap(({ path, imports }) =>
    [...new Set(imports)].filter((name) => !/^(\.|node:(?!sqlite|path))/.test(name)).map((
      name,
    ) => [name, path])
  );
  assert.ok(uses.length > 5);
  for (const [name, path] of uses) {
    assert.deepEqual(uses.filter(([other]) => other === name), [[name, path]]);
    const row = page.split("\n").find((line) => line.startsWith(`| \`${name}\``));
    assert.ok(row?.includes(path), `${name} in ${path}`);
  }
});

Deno.test("resources touch files only through src/fs", () => {
  const direct =
    /\bDeno\.(read|write|open|create|l?stat|mkdir|remove|rename|realPath|copy|watchFs|makeTemp|ch[mo]|sym)|"node:fs/;
  const inResources = sources.filter(({ path }) =>
    RANKS[areaOf(path)] >= 4 && RANKS[areaOf(path)] <= 6
  );
  assert.ok(inResources.length > 10);
  assert.deepEqual(inResources.filter(({ code }) => direct.test(code)).map(({ path }) => path), []);
});

Deno.test("the package loads no module by a computed name, and never looks for its source", () => {
  const suspect = /(?<![.#\w])import\((?!\s*")|import\.meta\.(url|dirname|filename|resolve)/;
  assert.match("await import(name)", suspect);
  const outsideText = (code: string) => code.replace(/'.*'/g, "");
  const found = sources.filter(({ code }) => suspect.test(outsideText(code)));
  assert.deepEqual(found.map(({ path }) => path), []);
});

import { globSync } from "node:fs";
import { join, posix } from "node:path";
import { PROJECT } from "../helpers.ts";

/** A file of the package, without its comments. */
export interface SourceFile {
  path: string;
  code: string;
  /** What it imports, types and dynamic imports included: project paths, or package names. */
  imports: string[];
}

export function parseSource(path: string, text: string): SourceFile {
  const code = text.replace(/^\s*(\/\*\*|\*|\/\/).*$/gm, "");
  const found = code.matchAll(
    /(?:^(?:import|export|\}).* from |^import |\bimport\(\s*)"([^"]+)"/gm,
  );
  const imports = Array.from(
    found,
    ([, name]) => name.startsWith(".") ? posix.join(posix.dirname(path), name) : name,
  );
  return { path, code, imports: [...new Set(imports)] };
}

export const SOURCES = globSync(["mod.ts", "cli.ts", "src/**/*.ts"], { cwd: PROJECT }).sort()
  .map((path) =>
    parseSource(path.replaceAll("\\", "/"), Deno.readTextFileSync(join(PROJECT, path)))
  );

/** Each import of one file of `src/` by another. */
export const IMPORTS: [from: string, to: string][] = SOURCES
  .flatMap(({ path, imports }) => imports.map((target): [string, string] => [path, target]))
  .filter((edge) => edge.every((path) => path.startsWith("src/")));

/** Returns every file and package that importing `path` evaluates. */
export function staticImports(path: string): Set<string> {
  const reached = new Set([path]);
  for (const each of reached) {
    const code = SOURCES.find((source) => source.path === each)?.code ?? "";
    const evaluated = code.replace(/^(?:import|export) type [^;]*;|\bimport\(/gm, "");
    for (const next of parseSource(each, evaluated).imports) reached.add(next);
  }
  return reached;
}

/**
 * The two folders that an import joins, where their paths part. A folder's own files count as one
 * more subfolder, so a folder and its parent can form a cycle too.
 */
export function foldersOf(from: string, to: string): [string, string] {
  const [a, b] = [from, to].map((path) => posix.dirname(path).split("/"));
  let depth = 0;
  while (depth < a.length && a[depth] === b[depth]) depth++;
  const name = (parts: string[]) =>
    parts.slice(0, depth + 1).join("/") + (parts.length > depth ? "/" : "/*.ts");
  return [name(a), name(b)];
}

/** At least one cycle through each group of nodes that reach one another, as `a -> b -> a`. */
export function findCycles(edges: [string, string][]): string[] {
  const targets = Map.groupBy(edges.filter(([from, to]) => from !== to), ([from]) => from);
  const visited = new Set<string>();
  const cycles = new Set<string>();
  const visit = (node: string, trail: string[]) => {
    if (trail.includes(node)) cycles.add([...trail.slice(trail.indexOf(node)), node].join(" -> "));
    if (visited.has(node)) return;
    visited.add(node);
    for (const [, to] of targets.get(node) ?? []) visit(to, [...trail, node]);
  };
  for (const node of targets.keys()) visit(node, []);
  return [...cycles];
}

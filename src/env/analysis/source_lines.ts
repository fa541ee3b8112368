import type { EnvResult } from "../engine/result.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import type { EnvNode } from "../syntax/tree.ts";

/** Returns a line of a file, counted from 1, with its node if the file is a .env file. */
export function lineAt(file: EnvFile, line: number): { text: string; node?: EnvNode } | undefined {
  const { text, tree } = file;
  const start = firstIndex(text.length + 1, (offset) => file.placeAt(offset).line >= line);
  if (start > text.length) return undefined;
  const node = tree?.nodes[firstIndex(tree.nodes.length, (at) => tree.nodes[at].end > start)];
  return { text: /[^\r\n]*/.exec(text.slice(start))![0], node };
}

/** Returns the prefixes under which a file was imported, if any. */
export function importPrefixes(result: EnvResult, file: EnvFile): string[] {
  if (file.role === "spec" || result.files.every(({ role }) => role !== "import")) return [];
  const sources = file.entries.flatMap((entry) => result.sourcesOf(entry));
  return [...new Set(sources.flatMap(({ written }) => written?.prefix || []))];
}

/** Binary search for the first index below `length` that passes `test`, or else `length`. */
function firstIndex(length: number, test: (index: number) => boolean): number {
  let low = 0;
  for (let high = length; low < high;) {
    const middle = (low + high) >> 1;
    if (test(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

import type { Place } from "../../core/errors.ts";
import type { EnvSource } from "../engine/explanation.ts";
import type { EnvResult } from "../engine/result.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import type { EnvEntry, EnvNode } from "../syntax/tree.ts";

/** One line of a file, and the node that it belongs to if the file is a .env file. */
export interface IndexedLine {
  readonly file: EnvFile;
  readonly text: string;
  readonly node?: EnvNode;
}

/** Leads from the places in a result to the lines of its files, and back. */
export class SourceIndex {
  readonly #result: EnvResult;
  readonly #hasImports: boolean;
  readonly #files: Map<string, EnvFile>;
  readonly #starts = new Map<EnvFile, number[]>();
  #assigned?: Map<EnvNode, EnvSource>;
  readonly #prefixes = new Map<EnvFile, Set<string>>();

  constructor(result: EnvResult, others: readonly EnvFile[] = []) {
    this.#result = result;
    this.#hasImports = result.files.some(({ role }) => role === "import");
    this.#files = new Map([...others, ...result.files].map((file) => [file.name, file]));
  }

  /** The line at a place, if that is in a file that was read. */
  lineAt({ file: name, line }: Partial<Place>): IndexedLine | undefined {
    const file = name === undefined ? undefined : this.#files.get(name);
    if (!file || line === undefined) return undefined;
    const [start, end] = this.#lineStarts(file).slice(line - 1, line + 1);
    if (start === undefined) return undefined;
    const text = file.text.slice(start, end).replace(/\r?\n$|\r$/, "");
    return { file, text, node: file.tree && nodeAt(file.tree.nodes, start) };
  }

  /** What an entry gave its key, unless a condition passed over it. */
  sourceOf(file: EnvFile, entry: EnvEntry): EnvSource | undefined {
    return this.#scanSources().get(nodeAt(file.tree!.nodes, entry.start)!);
  }

  /** The prefixes under which a file was imported, and the empty one. */
  prefixesOf(file: EnvFile): string[] {
    if (file.role !== "spec" && this.#hasImports) this.#scanSources();
    return ["", ...this.#prefixes.get(file) ?? []];
  }

  /** Each name that an entry's key may have. */
  keysOf(file: EnvFile, entry: EnvEntry): string[] {
    return this.prefixesOf(file).map((prefix) => prefix + entry.key);
  }

  #scanSources(): Map<EnvNode, EnvSource> {
    if (this.#assigned) return this.#assigned;
    this.#assigned = new Map();
    for (const { key, source, overrode } of this.#result.variables.values()) {
      for (const each of source ? [source, ...overrode] : overrode) {
        const { file, node } = this.lineAt(each) ?? {};
        if (!file || node?.kind !== "entry") continue;
        this.#assigned.set(node, each);
        const prefix = key.slice(0, -node.key.length);
        if (prefix) {
          this.#prefixes.set(file, (this.#prefixes.get(file) ?? new Set<string>()).add(prefix));
        }
      }
    }
    return this.#assigned;
  }

  #lineStarts(file: EnvFile): number[] {
    let starts = this.#starts.get(file);
    if (!starts) {
      this.#starts.set(file, starts = [0]);
      for (const end = /\r\n?|\n/g; end.test(file.text);) starts.push(end.lastIndex);
    }
    return starts;
  }
}

function nodeAt(nodes: readonly EnvNode[], offset: number): EnvNode | undefined {
  let low = 0;
  for (let high = nodes.length; low < high;) {
    const middle = (low + high) >> 1;
    if (nodes[middle].end <= offset) low = middle + 1;
    else high = middle;
  }
  return nodes[low];
}

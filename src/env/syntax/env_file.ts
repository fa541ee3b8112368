import type { Place } from "../../core/errors.ts";
import { type FormatName, formatNameOf } from "../../formats/document/format.ts";
import { positionFinder } from "../../formats/text/source_text.ts";
import type { Problem } from "../diagnostics/diagnostic.ts";
import { readDotenvNodes } from "./scan_dotenv.ts";
import { readEnvNodes } from "./scan_env.ts";
import type { EnvDialect } from "./settings.ts";
import {
  buildTree,
  type EnvEntry,
  type EnvLine,
  type EnvNode,
  type EnvTree,
  type NodeReader,
} from "./tree.ts";
import type { VarlockSyntax } from "./varlock_style.ts";

/** A file that was read and parsed. One that is imported twice is parsed once. */
export class EnvFile {
  /** Its name in diagnostics and sources: its path from the working folder, or `<stdin>`. */
  readonly name: string;
  /** Its absolute path, or `-` for standard input. */
  readonly path: string;
  /** Why it was first read. */
  readonly role: "source" | "import" | "extends" | "extended-by" | "spec";
  readonly format: "env" | FormatName;
  readonly dialect: EnvDialect;
  /** Present for a spec that was written for varlock. */
  readonly varlock: VarlockSyntax | undefined;
  /** Its decoded text. */
  readonly text: string;
  /** Its assignments and the lines that start with `#@`. Empty unless `format` is `env`. */
  readonly statements: readonly EnvNode[];
  /** Returns the line and column of an offset into `text`. */
  readonly placeAt: (offset: number) => Required<Place>;
  readonly #readNodes: NodeReader;
  #entries: EnvEntry[] | undefined;
  #tree: EnvTree | undefined;

  /** Parses the text. With no `dialect`, its directives decide. */
  constructor(
    source: Pick<EnvFile, "name" | "path" | "role" | "text"> & {
      readonly dialect?: EnvDialect;
      readonly varlock?: VarlockSyntax;
    },
    onProblem?: (problem: Problem, file: EnvFile) => void,
  ) {
    const { name, path, text } = source;
    this.name = name;
    this.path = path;
    this.role = source.role;
    this.text = text;
    this.format = formatNameOf(path) ?? "env";
    this.placeAt = placeFinder(name, text);
    this.varlock = source.varlock;
    const readPlain = source.dialect === "dotenv" ? readDotenvNodes : readEnvNodes;
    this.#readNodes = source.varlock?.readNodes ?? readPlain;
    const statements: EnvNode[] = this.statements = [];
    let isFuse = false;
    if (this.format === "env") {
      this.#readNodes(text, (node) => {
        if (node.kind === "entry" || text.startsWith("#@", node.textStart)) statements.push(node);
        isFuse ||= node.kind === "directive" && !text.startsWith("#@def", node.textStart);
      }, (problem) => onProblem?.(problem, this));
    }
    this.dialect = source.dialect ?? (isFuse ? "fuse" : "standard");
  }

  /** The assignments among `statements`. */
  get entries(): readonly EnvEntry[] {
    return this.#entries ??= this.statements.filter((node) => node.kind === "entry");
  }

  /** Returns an entry's value as it is written, with its quotes. */
  sourceOf({ valueStart, valueEnd }: EnvEntry): string {
    return this.text.slice(valueStart, valueEnd);
  }

  /** Returns an entry's value as it is written, without its quotes. */
  bodyOf({ valueStart, valueEnd, quote }: EnvEntry): string {
    return this.text.slice(valueStart + quote.length, valueEnd - quote.length);
  }

  /** Returns the assignments that are inside no `#@if`. */
  unconditionalEntries(): EnvEntry[] {
    let depth = 0;
    return this.statements.filter((node): node is EnvEntry => {
      if (node.kind !== "directive") return node.kind === "entry" && depth === 0;
      if (this.text.startsWith("#@if", node.textStart)) depth++;
      else if (depth > 0 && this.text.startsWith("#@endif", node.textStart)) depth--;
      return false;
    });
  }

  /** Returns the first line that opens a condition, if there is one. */
  firstCondition(): EnvLine | undefined {
    return this.statements.find((node): node is EnvLine =>
      node.kind === "directive" && this.text.startsWith("#@if", node.textStart)
    );
  }

  /** Every line of a .env file, sharing the nodes of `statements`. A load does not pay for it. */
  get tree(): EnvTree | undefined {
    if (this.format !== "env") return undefined;
    return this.#tree ??= buildTree(this.text, this.#readNodes, this.statements);
  }
}

// V8 puts a closure that is assigned to a property in its old generation. One made in the
// constructor would keep every node alive through minor collections, and slow a load by a quarter.
function placeFinder(file: string, text: string): EnvFile["placeAt"] {
  const positionAt = positionFinder(text);
  return (offset) => ({ file, ...positionAt(offset) });
}

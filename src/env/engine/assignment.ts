import type { Place } from "../../core/errors.ts";
import type { Problem } from "../syntax/diagnostic.ts";
import type { EnvSource, EnvStep } from "./explanation.ts";
import type { EnvDialect } from "../syntax/settings.ts";
import type { EnvFile } from "./result.ts";
import type { EnvEntry } from "../syntax/tree.ts";
import type { AssignmentTable } from "./assignment_table.ts";

/** The steps that led somewhere, innermost first. */
export interface Trail {
  readonly step: EnvStep;
  readonly outer?: Trail;
}

/** A prefixed import, with the keys that it has assigned or defined so far. */
export interface Prefix {
  /** With the prefixes of the imports round it. */
  readonly text: string;
  readonly keys: Set<string>;
  readonly outer?: Prefix;
}

/** What holds at a line of a file. Each directive that changes it makes a new one. */
export interface Context {
  readonly file: EnvFile;
  readonly dialect: EnvDialect;
  /** Numbers one pass over one file. */
  readonly visit: number;
  /** Numbers a source together with its imports: the reach of "first wins". */
  readonly unit: number;
  /** Below 0 in a file that an import extends, whose values give way within the unit. */
  readonly strength: number;
  readonly strict: boolean;
  readonly override: boolean;
  readonly prefix?: Prefix;
  readonly trail?: Trail;
}

/** A value that is not a line of a .env file. */
export interface Given {
  readonly text: string;
  /** Whether references, `%/` and `<default>` mean something in it. */
  readonly expands?: boolean;
  /** Whether it is known to be text, so that its type is not guessed. */
  readonly quoted?: boolean;
  /** Its typed view, where the text would not give that back. */
  readonly typed?: { readonly value: unknown };
  readonly locate?: () => Place;
}

/** A key that a value looked at, and what it found. */
export interface Use {
  readonly name: string;
  readonly source: Assignment | undefined;
  /** Whether the word after `:-` or `-` took its place. */
  fellBack?: boolean;
}

/** A problem of evaluation, which may be about a name that is really a part of a secret. */
export interface ValueProblem extends Problem {
  readonly name?: string;
}

/** One source's value for one key. */
export class Assignment {
  /** The text, once it is worked out. */
  value: string | undefined = undefined;
  /** Its index among those being worked out, or -1. */
  activeAt = -1;
  uses: Use[] | undefined = undefined;
  problems: ValueProblem[] | undefined = undefined;
  /** Whether the value is an expression's result. */
  computed = false;

  readonly kind: EnvSource["kind"];
  readonly key: string;
  readonly context: Context | undefined;
  readonly given: Given | undefined;
  /** Its row among the files' assignments, which counts up through all files, or 0. */
  readonly row: number;
  /** Its line, or the table that can give it. */
  readonly #line: EnvEntry | AssignmentTable | undefined;

  constructor(
    kind: EnvSource["kind"],
    key: string,
    context: Context | undefined,
    line: EnvEntry | AssignmentTable | undefined,
    given?: Given,
    row = 0,
  ) {
    this.kind = kind;
    this.key = key;
    this.context = context;
    this.#line = line;
    this.given = given;
    this.row = row;
  }

  /** Its line, if it is in a .env file. One from the table is made anew each time, and not kept. */
  get entry(): EnvEntry | undefined {
    const line = this.#line;
    return line && "entryOf" in line ? line.entryOf(this.row, this.key) : line;
  }

  /** Whether it is a line of a .env file. */
  get isLine(): boolean {
    return this.#line !== undefined;
  }

  /** The value as it is written, without its quotes. */
  get written(): string {
    const line = this.#line;
    if (!line) return this.given?.text ?? "";
    if ("entryOf" in line) return line.textOf(this.row);
    const { valueStart, valueEnd, quote } = line;
    return this.context!.file.text.slice(valueStart + quote.length, valueEnd - quote.length);
  }

  get quoted(): boolean {
    const line = this.#line;
    if (!line) return this.given?.quoted === true;
    return "entryOf" in line ? line.isQuoted(this.row) : line.quote !== "";
  }

  /** Where it is written: at `offset` if that is one in its file, and else at its key. */
  place(offset?: number): Place | undefined {
    if (!this.isLine) return this.given?.locate?.();
    return this.context!.file.placeAt(offset ?? this.entry!.keyStart);
  }
}

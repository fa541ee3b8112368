import type { Place } from "../../../core/errors.ts";
import type { Problem } from "../../diagnostics/diagnostic.ts";
import type { EnvRule } from "../../schema/schema_model.ts";
import type { EnvFile } from "../../syntax/env_file.ts";
import type { EnvDialect } from "../../syntax/settings.ts";
import type { EnvEntry } from "../../syntax/tree.ts";
import type { EnvSource, EnvStep } from "./explanation.ts";

/** The imports and conditions that led to a line, innermost first. */
export interface StepChain {
  readonly step: EnvStep;
  readonly outer?: StepChain;
}

/** A prefixed import, with the keys that it has assigned or defined so far. */
export interface ImportPrefix {
  /** Includes the prefixes of the enclosing imports. */
  readonly text: string;
  readonly keys: Set<string>;
  readonly outer?: ImportPrefix;
}

/** The state in effect at a line of a file. A directive that changes it creates a new one. */
export interface LineScope {
  readonly file: EnvFile;
  readonly dialect: EnvDialect;
  /** Identifies one pass over one file. */
  readonly visit: number;
  /** Identifies a source together with its imports, within which the first assignment may win. */
  readonly unit: number;
  /** Below 0 in a file that an import extends, whose values lose within the unit. */
  readonly strength: number;
  readonly strict: boolean;
  readonly override: boolean;
  readonly prefix?: ImportPrefix;
  readonly steps?: StepChain;
  /** The `#@import` line that led to this file. */
  readonly importer?: { readonly scope: LineScope; readonly isOptional: boolean };
}

/** A value from somewhere other than a .env line: the process, code, or a structured file. */
export interface DataValue {
  readonly kind?: undefined;
  readonly text: string;
  /** Whether references, `%/` and `<default>` are interpreted in it. */
  readonly expands?: boolean;
  /** Whether it is known to be text, so that its type is not guessed. */
  readonly quoted?: boolean;
  /** Its typed view, where that cannot be recovered from the text. */
  readonly typed?: { readonly value: unknown };
  /** Evaluates a part of a directive, in place of `text`. */
  readonly compute?: () => string;
  readonly locate?: () => Place | undefined;
}

/** A key that a value referred to, and the assignment that it found. */
export interface ReferenceUse {
  readonly name: string;
  readonly source: Assignment | undefined;
  /** Whether the word after `:-` or `-` was used instead. */
  fellBack?: boolean;
}

/** A problem of evaluation. Its `name` may really be a part of a secret. */
export interface ValueProblem extends Problem {
  readonly name?: string;
}

/** What evaluating an assignment found, beside its text. */
export interface Evaluation {
  readonly assignment: Assignment;
  uses?: ReferenceUse[];
  problems?: ValueProblem[];
  /** Whether the value is an expression's result. */
  computed?: boolean;
  /** Whether it is a ciphertext that the load leaves unchecked, or is built from one. */
  isUnknown?: boolean;
  /** The default that replaced `<default>`, or an empty value of a type that has none. */
  fallback?: Assignment;
}

/** One source's value for one key. A file may hold millions, so it has few fields. */
export class Assignment {
  readonly kind: EnvSource["kind"];
  readonly key: string;
  readonly scope: LineScope | undefined;
  readonly #content: EnvEntry | DataValue;

  /** Its position among the assignments of all files, from 1. Other sources have 0. */
  order = 0;
  /** The assignment of a file that it replaced. */
  replaced: Assignment | undefined = undefined;

  /** The text, once it is evaluated. */
  value: string | undefined = undefined;
  /** Its latest evaluation, if that used other keys or has problems. */
  evaluation: Evaluation | undefined = undefined;

  constructor(
    kind: EnvSource["kind"],
    key: string,
    content: EnvEntry | DataValue,
    scope?: LineScope,
  ) {
    this.kind = kind;
    this.key = key;
    this.#content = content;
    this.scope = scope;
  }

  /** Its syntax node, if it is written in a .env file. */
  get entry(): EnvEntry | undefined {
    return this.#content.kind ? this.#content : undefined;
  }

  /** Its value, if it is not written in a .env file. */
  get data(): DataValue | undefined {
    return this.#content.kind ? undefined : this.#content;
  }

  /** The value as it is written, without its quotes. */
  get written(): string {
    return this.#content.kind ? this.scope!.file.bodyOf(this.#content) : this.#content.text;
  }

  get quoted(): boolean {
    return this.#content.kind ? this.#content.quote !== "" : this.#content.quoted === true;
  }

  /** Returns where it is written: at `offset` in its .env file, or else at its key. */
  place(offset?: number): Place | undefined {
    if (!this.#content.kind) return this.#content.locate?.();
    return this.scope!.file.placeAt(offset ?? this.#content.keyStart);
  }
}

/** Returns the scope of a file whose rules are read, but which is neither a source nor a spec. */
export function scopeOutsideLoad(file: EnvFile): LineScope {
  const { dialect } = file;
  return { file, dialect, visit: 0, unit: 0, strength: 0, strict: false, override: false };
}

/** Returns the fields of a rule that show its default. */
export function writtenDefault(fallback?: Assignment): Pick<EnvRule, "default" | "defaultSource"> {
  const quote = fallback?.entry?.quote;
  // varlock's calls, lists and backticks would be plain text in any file that they were copied to.
  const isComputed = fallback?.scope?.file.varlock &&
    /^(?:\w+\(|[[{`])|\$\(/.test(quote + fallback.written);
  return fallback && !isComputed
    ? { default: fallback.written, defaultSource: quote + fallback.written + quote }
    : {};
}

import type { Place } from "../../core/errors.ts";
import type { FormatName } from "../../formats/document/format.ts";
import type { EnvDiagnostic } from "../syntax/diagnostic.ts";
import type { EnvExplanation } from "./explanation.ts";
import type { EnvDialect, EnvSettings } from "../syntax/settings.ts";
import type { Checked, EnvRule, SchemaModel } from "../schema/schema_model.ts";
import type { EnvEntry, EnvTree } from "../syntax/tree.ts";

/** A file that was read. One that is imported twice is listed once. */
export interface EnvFile {
  /** What diagnostics and sources call it: its path from the working folder, or `<stdin>`. */
  readonly name: string;
  /** Its absolute path, or `-` for standard input. */
  readonly path: string;
  /** Why it was first read. */
  readonly role: "source" | "import" | "extends" | "extended-by" | "spec";
  readonly format: "env" | FormatName;
  readonly dialect: EnvDialect;
  /** Its decoded text. */
  readonly text: string;
  /** Its lines, if `format` is `env`. Built on first use. */
  readonly tree?: EnvTree;
  /** The line and column of an offset into `text`. */
  placeAt(offset: number): Required<Place>;
}

/**
 * `default`: the schema's default, or equal to it. `valid`: passes its rule. `invalid`: has an
 * error. `extra`: has no rule. `unset`: has an optional rule and no value.
 */
export type EnvStatus = "default" | "valid" | "invalid" | "extra" | "unset";

/** All that is known of one key. Its values are real: show them through `maskValue`. */
export interface EnvVariable extends EnvExplanation {
  /** The typed view of `value`: converted by the rule, else guessed. The text, if that fails. */
  readonly typed: unknown;
  readonly status: EnvStatus;
  /** Whether the winning value is written in quotes, or as a string in a structured file. */
  readonly quoted: boolean;
  readonly rule?: EnvRule;
  /** The rule's groups, or the default group. */
  readonly groups: readonly string[];
  /** The assignment that wins among the .env files, even if the process or a `--var` beats it. */
  readonly written?: { readonly file: EnvFile; readonly entry: EnvEntry };
  /**
   * For a `lazy` key whose winning value holds references: that value in order, as literal text
   * and as references, each spelt `${NAME}` or `${NAME:-word}` with any import prefix applied.
   */
  readonly lazy?: readonly (string | { readonly reference: string })[];
}

/** One thing that the engine did, in order. Only `key` and `file` name anything; none has a value. */
export type TraceEvent =
  | { readonly kind: "read"; readonly file: string; readonly role: EnvFile["role"] }
  | { readonly kind: "skip"; readonly file: string; readonly reason: "missing" | "circle" }
  | Place & { readonly kind: "condition"; readonly text: string; readonly result: boolean }
  | Place & { readonly kind: "mode"; readonly text: string }
  | Place & { readonly kind: "define"; readonly key: string }
  /** `ignored` is true where an earlier assignment stays, as in the `fuse` dialect. */
  | Place & { readonly kind: "assign"; readonly key: string; readonly ignored: boolean };

/** What a load gives as text. Bad input is in `diagnostics`, and is never thrown. */
export interface EnvText {
  /** The text view: each key that the files assign or the schema declares, if it has a value. */
  readonly values: Record<string, string>;
  /** Errors and warnings, by file and line. Of one code, 50 warnings and 1,000 errors are kept. */
  readonly diagnostics: readonly EnvDiagnostic[];
  /** Whether no diagnostic is an error. */
  readonly ok: boolean;
  /** In the order first read. */
  readonly files: readonly EnvFile[];
}

/** All that the engine found. */
export interface EnvResult extends EnvText {
  /** Each key of the files, then of the schema, also if unset. Built on first use. */
  readonly variables: ReadonlyMap<string, EnvVariable>;
  readonly schema: SchemaModel;
  /** The keys that a reference or a condition looked at. */
  readonly referenced: ReadonlySet<string>;
  /** Empty without the `trace` option. */
  readonly trace: readonly TraceEvent[];
  readonly settings: EnvSettings;
  /** The typed view: each key that has a typed value. */
  typedValues(): Record<string, unknown>;
  /** Hands over the typed view key by key, for a caller that builds an object of its own. */
  eachTyped(take: (key: string, value: unknown) => void): void;
  /** A key's text as `type`, or nothing if it is unset. */
  convert(key: string, type: NonNullable<EnvRule["type"]>): Checked | undefined;
  /** One of `variables`, else a key of `vars` or the process. */
  variable(key: string): EnvVariable | undefined;
  /** Whether a key is marked or named as a secret, or built from one. */
  isSecret(key: string): boolean;
  /** Checks a candidate's text against the key's rule. It expands nothing. */
  check(key: string, text: string): Checked;
}

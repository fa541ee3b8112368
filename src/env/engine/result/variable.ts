import type { EnvRule } from "../../schema/schema_model.ts";
import type { EnvFile } from "../../syntax/env_file.ts";
import type { EnvEntry } from "../../syntax/tree.ts";
import type { EnvExplanation, EnvSource } from "../state/explanation.ts";

/**
 * `default`: the schema's default, or equal to it. `valid`: passes its rule. `invalid`: has an
 * error. `extra`: has no rule. `unset`: has an optional rule and no value.
 */
export type EnvStatus = "default" | "valid" | "invalid" | "extra" | "unset";

/** A source with its syntax node. These two members are not enumerable, so no copy has them. */
export interface ResolvedSource extends EnvSource {
  /** The key, with any import prefix. */
  readonly key: string;
  /** Its line. `entry` is a node of `file.tree`, or for a `#@def` the span of its default. */
  readonly written?: { readonly file: EnvFile; readonly entry: EnvEntry; readonly prefix: string };
}

/** All that is known of one key. Its values are real: show them through `maskValue`. */
export interface EnvVariable extends EnvExplanation {
  readonly source?: ResolvedSource;
  readonly overrode: readonly ResolvedSource[];
  readonly references: readonly { readonly name: string; readonly source?: ResolvedSource }[];
  /** The typed view of `value`: converted by the rule, else guessed. The text, if that fails. */
  readonly typed: unknown;
  readonly status: EnvStatus;
  /** Whether the winning value is written in quotes, or as a string in a structured file. */
  readonly quoted: boolean;
  /** Whether its type is never guessed: it is named, marked or built like a secret, even if shown. */
  readonly staysText: boolean;
  /** Whether the winning value is the result of an expression. */
  readonly computed: boolean;
  readonly rule?: EnvRule;
  /** The rule's groups, or the default group. */
  readonly groups: readonly string[];
  /** The assignment that wins among the .env files, even if the process or a `--var` beats it. */
  readonly written?: { readonly file: EnvFile; readonly entry: EnvEntry };
  /**
   * For a `lazy` key whose winning value holds references: that value in order, as literal text
   * and as references, each written as `${NAME}` or `${NAME:-word}` with any import prefix applied.
   */
  readonly lazy?: readonly (string | { readonly reference: string })[];
}

import type { CorylWarning, Place } from "../../core/errors.ts";

/** The stable name of a kind of {@link EnvDiagnostic}. Later releases may add codes. */
export type EnvDiagnosticCode =
  | "AMBIGUOUS_EXPRESSION"
  | "BAD_CONDITION"
  | "BAD_DIRECTIVE"
  | "BAD_REFERENCE"
  | "BAD_SPEC"
  | "CLEAR_TAIL"
  | "COMMENT_AS_VALUE"
  | "CYCLE"
  | "DECRYPTION"
  | "DUPLICATE_KEY"
  | "GUESSED_TYPE"
  | "HIDDEN_BY_PROCESS"
  | "IGNORED_ASSIGNMENT"
  | "IGNORED_OPTION"
  | "INNER_QUOTES"
  | "INVALID_LINE"
  | "INVALID_VALUE"
  | "INVISIBLE_CHARACTER"
  | "LIMIT"
  | "MERGE_CONFLICT"
  | "MISSING_KEY"
  | "NO_BREAK_SPACE"
  | "NO_DEFAULT"
  | "NOT_AN_ENV_FILE"
  | "NOT_FOUND"
  | "PERMISSION"
  | "PLACEHOLDER"
  | "REQUIRED_REFERENCE"
  | "SELF_IMPORT"
  | "SKIPPED_LOOKUP"
  | "SMART_QUOTE"
  | "TOO_MANY_ERRORS"
  | "TOO_MANY_WARNINGS"
  | "UNCLOSED_QUOTE"
  | "UNKNOWN_DIRECTIVE"
  | "UNKNOWN_MODE"
  | "UNRESOLVED_SECRET"
  | "UNSET_REFERENCE"
  | "UNUSED_SCHEMA"
  | "WINDOWS_PATH"
  // Codes of reading and decoding a file, such as PARSE, UNSAFE_PATH and WINDOWS_1252.
  | (string & Record<never, never>);

/** A warning or an error about an environment. It never holds a secret. */
export interface EnvDiagnostic extends CorylWarning {
  /** An error fails the load; a warning does not. */
  readonly severity: "error" | "warning";
  /** The stable name of this kind of diagnostic. */
  readonly code: EnvDiagnosticCode;
  /** The key concerned, where there is one. */
  readonly key?: string;
  /** How many characters from `column` are at fault, where that is known. */
  readonly length?: number;
  /** Where the rule that the value breaks is written, if in a file. */
  readonly rule?: Place;
  /** The Deno flag that grants what was denied or skipped. */
  readonly flag?: string;
  /** Marks a warning that a value was not applied, which is printed if there is no `onWarning`. */
  readonly unapplied?: true;
}

/** Whether it only says that Deno denied a look-up that nothing in the project asked for. */
export function isIdleDenial({ severity, code, unapplied }: EnvDiagnostic): boolean {
  return severity === "warning" && code === "SKIPPED_LOOKUP" && !unapplied;
}

/** A diagnostic whose place is still an offset into a text. */
export interface Problem extends EnvDiagnostic {
  readonly offset?: number;
  /** Replaces `message` and `remedy` if they quote a part of what turns out to be a secret. */
  readonly redacted?: { readonly message: string; readonly remedy: string };
}

// A program may have read its `.env` before Coryl knew varlock's schema, or have run under varlock.
// These warnings name each line that now gives it something else.

import { guessValue } from "../../../core/convert_text.ts";
import { isPlaceholder } from "../../../secrets/is_placeholder.ts";
import { keepsText } from "../../../secrets/is_secret.ts";
import { PURPOSES } from "../../options/purposes.ts";
import type { ValidationResult } from "../../schema/schema_model.ts";
import type { EnvFile } from "../../syntax/env_file.ts";
import type { LoadState } from "../state/load_state.ts";
import { literalOf } from "./functions.ts";

/** Warns of a line that loses to one of the `added` files, or that is blank and so assigns nothing. */
export function warnOfIgnoredLines(
  { bindings, diagnostics }: LoadState,
  added: ReadonlySet<EnvFile>,
): void {
  for (const key of bindings.files.keys()) {
    const winner = bindings.winner(key)!;
    const line = bindings.files.all(key).find(({ scope }) => !added.has(scope!.file));
    if (winner.kind !== "file" || !line) continue;
    const warn = (why: string, remedy: string): void => {
      const details = { key, ...line.place(), length: line.entry?.key.length };
      diagnostics.warn(
        "IGNORED_ASSIGNMENT",
        `This line is ignored, because ${why}`,
        remedy,
        details,
      );
    };
    // `init` writes blank lines, for a value to be filled in there or in a stronger file.
    if (line.written !== "" && line.written !== winner.written) {
      const why = `${
        winner.scope!.file.name
      } assigns ${key} too, and varlock's schema adds that file`;
      warn(why, "Remove it, make it the default in the schema, or name the files to read.");
    } else if (line === winner && line.written === "" && line.value && !isPlaceholder(line.value)) {
      warn(`${key}= assigns nothing beside varlock's schema`, `Remove it, or write ${key}="".`);
    }
  }
}

/** Warns if a key with no `@type` has another type than its line gives in varlock, or with no schema. */
export function warnOfImpliedType(
  { bindings, diagnostics, purpose }: LoadState,
  key: string,
  { typed, violations }: ValidationResult,
  added: ReadonlySet<EnvFile>,
): void {
  const [winner, line] = [bindings.winner(key), bindings.files.top(key)];
  const { type, place } = bindings.schema.ruleFor(key)!;
  const text = winner?.value;
  if (!text) return;
  if (!violations.some(({ code }) => code === "INVALID_VALUE")) {
    // Any other load uses only the text.
    if (!line || (purpose !== PURPOSES.read && purpose !== PURPOSES.inspect)) return;
    const isText = winner.quoted || keepsText(key, text);
    const underVarlock = winner === line && !isText ? literalOf(text) : text;
    const withoutSchema = isText ? text : guessValue(text);
    if (typeof typed === typeof (added.has(line.scope!.file) ? underVarlock : withoutSchema)) {
      return;
    }
  }
  const message = `${key} has no @type, so it is ${type ? "typed like its default" : "text"}`;
  const remedy = "State it, as in @type=string, @type=number or @type=boolean.";
  diagnostics.warn("GUESSED_TYPE", message, remedy, { key, ...place });
}

import { CorylError, CorylPermissionError } from "../../core/errors.ts";
import { decodeExactUtf8 } from "../../runtime/bytes.ts";
import { isSecretName } from "../../secrets/is_secret.ts";
import type { EnvRule } from "../schema/schema_model.ts";
import type { Assignment, ValueProblem } from "./assignment.ts";
import type { Lookups } from "./lookups.ts";

/** Returns the variable that may name the file of a key's value, if the key is a declared secret. */
export function mountVariable(rule: EnvRule | undefined): string | undefined {
  // The example never changes a value.
  return rule && !rule.onlyInExample && (rule.secret ?? isSecretName(rule.key))
    ? `${rule.key}_FILE`
    : undefined;
}

/** Reads the value of `key` from the file at `given`, which the assignment `pointer` names. */
export function readMountedSecret(
  lookups: Lookups,
  key: string,
  pointer: Assignment,
  given: string,
): string | ValueProblem {
  const path = lookups.resolve(given);
  // People put the secret itself into KEY_FILE by mistake.
  const name = /^[./~]|^[A-Za-z]:[\\/]|\.\w{2,4}$/.test(given) ? ` (${given})` : "";
  const fail = (code: string, problem: string, remedy?: string, flag?: string): ValueProblem => {
    const message = `${key} cannot be read from ${pointer.key}${name}: ${problem}`;
    return { severity: "error", code, message, remedy, flag };
  };
  let text: string;
  try {
    // Whoever runs the program may mount a secret anywhere. A file's word counts only in its root.
    const content = lookups.read(path, pointer.kind === "process" || pointer.kind === "var");
    if (content === undefined) {
      return fail("NOT_FOUND", "the file does not exist", `Check the path, or set ${key} itself.`);
    }
    text = typeof content === "string" ? content : decodeExactUtf8(content);
  } catch (error) {
    if (error instanceof CorylPermissionError) {
      const flag = name ? lookups.readFlag([path]) : "--allow-read";
      return fail("PERMISSION", "Deno denied it", `Run again with ${flag}`, flag);
    }
    if (error instanceof CorylError) {
      return fail(error.code, error.problem.replace(/^./, (c) => c.toLowerCase()), error.remedy);
    }
    if (!(error instanceof TypeError)) throw error;
    return fail("ENCODING", "the file is not UTF-8 text", "Store the secret in Base64.");
  }
  if (!text.includes("\0")) return text.replace(/\r?\n$/, "");
  return fail("ENCODING", "the file holds a NUL character", "Store the secret in Base64.");
}

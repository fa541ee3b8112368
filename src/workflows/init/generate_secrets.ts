import { maskerOf } from "../../env/analysis/masker.ts";
import { applyChanges, type EditContext } from "../../env/edit/edit_env.ts";
import { encryptForFile } from "../../env/edit/encrypt_written_value.ts";
import { staysClear } from "../../env/edit/protect_secret.ts";
import { valueReplacement } from "../../env/edit/splice.ts";
import type { EnvResult } from "../../env/engine/result/result.ts";
import { readPublicKey } from "../../env/resolvers/public_key.ts";
import type { EnvRule } from "../../env/schema/schema_model.ts";
import type { EnvFile } from "../../env/syntax/env_file.ts";
import { applyReplacements, type Replacement } from "../../formats/text/source_text.ts";
import { toHex } from "../../runtime/bytes.ts";
import type { WorkflowContext } from "../context.ts";

/** 256 bits in hexadecimal, which needs no quotes in any file, shell or URL. */
const GENERATED_LENGTH = 64;
const MAX_GENERATED_LENGTH = 4096;

/** Returns a new secret for each blank `@generate` key that is required, or is new to the file. */
export function generateSecrets(
  result: EnvResult,
  added: ReadonlySet<string>,
  { onWarning }: WorkflowContext,
): Map<string, string> {
  const secrets = new Map<string, string>();
  for (const { key, rule, written } of result.variables.values()) {
    if (!rule?.generate || !hasNoValue(result, key)) continue;
    // A key inside an `#@if` was copied as a comment if its condition did not hold yet.
    const isNew = added.has(key) || (!written && result.schema.conditional.has(key));
    if (!isNew && !result.requirementOf(key)) continue;
    const secret = randomSecret(rule);
    if (result.check(key, secret).violations.length === 0) {
      secrets.set(key, secret);
      continue;
    }
    const message = `${key} was not generated, because its rule rejects random hexadecimal digits`;
    onWarning({ code: "BAD_SPEC", ...rule.place, message });
  }
  return secrets;
}

/** Returns the text of `file`, which `result` has read, with `secrets` in it. */
export function withSecrets(
  result: EnvResult,
  file: EnvFile,
  secrets: ReadonlyMap<string, string>,
  context: EditContext,
): string {
  const isEncrypted = readPublicKey(file).key !== undefined;
  // An edit loads the file again after each key. Digits on a blank line need no such check.
  const replacements: Replacement[] = [];
  const others: Record<string, { raw: string }> = Object.create(null);
  for (const [key, secret] of secrets) {
    const isClear = !isEncrypted || staysClear(key) || maskerOf(result).isPublic(key);
    const raw = isClear ? secret : encryptForFile(secret, file, result.settings)!;
    const { written } = result.variables.get(key)!;
    if (written?.file === file) replacements.push(valueReplacement(written.entry, raw));
    else others[key] = { raw };
  }
  const text = applyReplacements(file.text, replacements);
  return Object.keys(others).length > 0 ? applyChanges(text, others, context) : text;
}

/** Whether a key has no value. A formula or ciphertext can give none, but must stay. */
export function hasNoValue(result: EnvResult, key: string): boolean {
  const { value, written } = result.variables.get(key) ?? {};
  return !value && !written?.file.bodyOf(written.entry);
}

function randomSecret({ min = 0, max = MAX_GENERATED_LENGTH }: EnvRule): string {
  const wanted = Math.min(Math.max(GENERATED_LENGTH, Number(min)), Number(max));
  const length = Math.max(0, Math.min(Math.floor(wanted), MAX_GENERATED_LENGTH));
  return toHex(crypto.getRandomValues(new Uint8Array(length))).slice(0, length);
}

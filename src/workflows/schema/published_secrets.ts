// Front-end frameworks copy the keys that have their prefix into the code that browsers download.

import type { Finding } from "../../env/analysis/finding.ts";
import { maskerOf } from "../../env/analysis/masker.ts";
import { type EnvResult, keysUsedBy } from "../../env/engine/result/result.ts";
import type { EnvVariable } from "../../env/engine/result/variable.ts";
import { isPlaceholder } from "../../secrets/is_placeholder.ts";
import { usedSecret } from "./public_values.ts";

const FRAMEWORK_PREFIX = /^(?:VITE|(?:NEXT_|NUXT_|EXPO_|FRESH_)?PUBLIC|REACT_APP|GATSBY)_/;

/**
 * Warns of each secret that a framework would publish for its prefix, and notes each public key that
 * is built from a secret. With `encrypted`, the keys that are being encrypted, it only warns of those
 * and of what is built from them.
 */
export function publishedSecretWarnings(
  result: EnvResult,
  encrypted?: readonly string[],
): Finding[] {
  return [...result.variables.values()].flatMap((variable): Finding[] => {
    const { key, value, source, written } = variable;
    if (!value || isPlaceholder(value)) return [];
    const isPublic = result.schema.isPublic(key);
    const problem = isPublic
      ? !encrypted && shownSecret(result, variable)
      : publishedSecret(result, variable, encrypted);
    if (!problem) return [];
    const place = written?.file.placeAt(written.entry.keyStart) ??
      { file: source?.file, line: source?.line };
    const severity = isPublic ? "note" : "warning";
    return [{ severity, code: "PUBLISHED_SECRET", key, ...place, ...problem }];
  });
}

type Problem = Pick<Finding, "message" | "remedy">;

function shownSecret(result: EnvResult, variable: EnvVariable): Problem | undefined {
  const used = usedSecret(result, variable);
  if (!used) return undefined;
  return {
    message: `${variable.key} is marked public, so it shows what it takes from the secret ${used}`,
    remedy: `If anyone may see ${used}, mark it @public too. Otherwise take it out of this value.`,
  };
}

function publishedSecret(
  result: EnvResult,
  variable: EnvVariable,
  encrypted: readonly string[] | undefined,
): Problem | undefined {
  const { key } = variable;
  const prefix = FRAMEWORK_PREFIX.exec(key)?.[0];
  if (!prefix) return undefined;
  if (encrypted && ![key, ...keysUsedBy(result, [key])].some((each) => encrypted.includes(each))) {
    return undefined;
  }
  const masker = maskerOf(result);
  const mark = `If anyone may see it, mark ${key} @public in the schema`;
  const orRename = `Otherwise take ${prefix} off its name.`;
  if (encrypted?.includes(key) || masker.isEncrypted(key)) {
    return {
      message:
        `${key} is encrypted, and a framework that reads the file will publish its ciphertext`,
      remedy: `${mark}, and decrypt it. ${orRename}`,
    };
  }
  const used = usedSecret(result, variable);
  if (!used && masker.secretsOf(variable).length === 0) return undefined;
  const state = used ? `is built from the secret ${used}` : "counts as a secret";
  return {
    message: `${key} ${state}, but a framework will publish it for its prefix ${prefix}`,
    remedy: `${mark}. ${orRename}`,
  };
}

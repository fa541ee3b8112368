// Front-end frameworks copy the keys that have their prefix into the code that browsers download.

import type { Finding } from "../../env/analysis/finding.ts";
import { maskerOf } from "../../env/analysis/masker.ts";
import type { EnvResult } from "../../env/engine/result/result.ts";
import { isPlaceholder } from "../../secrets/is_placeholder.ts";

const FRAMEWORK_PREFIX = /^(?:VITE|(?:NEXT_|NUXT_|EXPO_|FRESH_)?PUBLIC|REACT_APP|GATSBY)_/;

/**
 * Warns of each key that is meant to be published, by its prefix or its mark, and still counts as a
 * secret. `encrypted` lists the keys that have just been encrypted.
 */
export function publishedSecretWarnings(
  result: EnvResult,
  encrypted: readonly string[] = [],
): Finding[] {
  const masker = maskerOf(result);
  return [...result.variables.values()].flatMap((variable): Finding[] => {
    const { key, value, references, source, written } = variable;
    const prefix = FRAMEWORK_PREFIX.exec(key)?.[0];
    const isMarked = result.schema.isPublic(key);
    if (!value || (!prefix && !isMarked) || isPlaceholder(value)) return [];
    const used = references.find((use) => use.source?.secret && use.name !== key)?.name;
    const isEncrypted = encrypted.includes(key) || masker.isEncrypted(key);
    const place = written?.file.placeAt(written.entry.keyStart) ??
      { file: source?.file, line: source?.line };
    const warn = (message: string, remedy: string): Finding[] => [
      { severity: "warning", code: "PUBLISHED_SECRET", key, ...place, message, remedy },
    ];
    const orRename = `Otherwise take ${prefix} off its name.`;
    if (used) {
      const outcome = prefix
        ? `a framework will publish it for its prefix ${prefix}`
        : "stays a secret although it is marked public";
      return warn(
        `${key} is built from the secret ${used}, and ${outcome}`,
        `If anyone may see ${used}, mark that key @public in the schema. Otherwise leave it out.`,
      );
    }
    if (!prefix || isMarked) return [];
    if (isEncrypted) {
      return warn(
        `${key} is encrypted, and a framework that reads the file will publish its ciphertext`,
        `If anyone may see it, mark it @public in the schema, and decrypt it. ${orRename}`,
      );
    }
    if (masker.secretsOf(variable).length === 0) return [];
    return warn(
      `${key} counts as a secret, but a framework will publish it for its prefix ${prefix}`,
      `If anyone may see it, mark it @public in the schema. ${orRename}`,
    );
  });
}

import { taggedRules } from "../../schema/read_tags.ts";
import { markSensitiveKeys } from "../../schema/varlock_marks.ts";
import type { EnvFile } from "../../syntax/env_file.ts";
import { varlockStyleOf } from "../../syntax/varlock_style.ts";
import type { Evaluator } from "../evaluate/evaluator.ts";
import { scopeOutsideLoad } from "../state/assignment.ts";
import { definedRule, definitionsIn } from "./definitions.ts";

/**
 * Hides the keys that a `.env.schema` marks as secrets, by a tag, a `#@def` line or a decorator of
 * varlock's. The load does not use this schema, so it takes nothing else from it, not even a problem.
 */
export function markSecretsOf(evaluator: Evaluator, file: EnvFile): void {
  const { bindings: { schema }, diagnostics } = evaluator.load;
  const isSecretByDefault = varlockStyleOf(file.path, file.text, "found")?.hasDefaults;
  markSensitiveKeys(schema, file, { isSecretByDefault });
  diagnostics.capture(() => {
    const tagged = [...taggedRules(file, "example", new Map(), diagnostics)].map(({ rule }) =>
      rule
    );
    const defined = definitionsIn(evaluator, scopeOutsideLoad(file)).map(definedRule);
    for (const rule of [...tagged, ...defined]) {
      if (rule && rule.secret) schema.markSecret(rule.key);
    }
  });
}

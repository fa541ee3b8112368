import type { Finding } from "../../env/analysis/finding.ts";
import { isUsable } from "../../env/edit/copy_template.ts";
import type { EnvResult } from "../../env/engine/result/result.ts";
import { envCommand } from "../../env/resolvers/decryptor.ts";

/**
 * Names each optional key that is still blank, where `init` did not copy the example's value. The
 * user may not need it, so it is only a note, unless another value is built from it.
 */
export function blankKeyFindings(result: EnvResult): Finding[] {
  const seen = new Set<string>();
  return result.schema.examples.flatMap((file) =>
    file.entries.flatMap((entry): Finding[] => {
      const { key } = entry;
      const { value, written, status } = result.variables.get(key) ?? {};
      if (value !== "" || status === "invalid" || !written || seen.has(key)) return [];
      if (written.file.bodyOf(written.entry) !== "" || file.bodyOf(entry) === "") return [];
      if (isUsable({ file, hasDefaults: false }, entry, result)) return [];
      seen.add(key);
      const isUsed = result.referenced.has(key);
      const set = envCommand(`set ${key} VALUE`, written.file.name);
      return [{
        severity: isUsed ? "warning" : "note",
        code: "BLANK_KEY",
        key,
        ...written.file.placeAt(written.entry.keyStart),
        length: key.length,
        message: `${key} is blank, where ${file.name} has a placeholder` +
          (isUsed ? ", and another value refers to it" : ""),
        remedy: `If the program needs it, run "${set}".`,
      }];
    })
  );
}

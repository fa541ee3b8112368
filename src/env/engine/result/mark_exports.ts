import type { WarningHandler } from "../../../core/errors.ts";
import type { OwnExports } from "../../export/own_exports.ts";
import type { EnvFile } from "../../syntax/env_file.ts";
import type { Assignment } from "../state/assignment.ts";
import { ciphertextOrigin } from "../state/external_values.ts";
import type { LoadState } from "../state/load_state.ts";

/** Returns the marker variable that records where each of the `exported` keys came from. */
export function markExports(
  load: LoadState,
  result: { readonly files: readonly EnvFile[]; readonly referenced: ReadonlySet<string> },
  winners: readonly Assignment[],
  exported: ReadonlySet<string>,
  onWarning?: WarningHandler,
): Record<string, string> {
  const { options: { processEnv, vars = {} }, exports, external } = load;
  // A later load cannot work out the same values without a var or standard input, or if it sees
  // the process where this one did not.
  const isRepeatable = processEnv !== "none" && !result.files.some(({ path }) => path === "-") &&
    Object.keys(vars).every((key) => exported.has(key) || !result.referenced.has(key));
  const own = winners.filter(({ kind, key }) => kind !== "process" && exported.has(key));
  return exports.mark((marker) => {
    for (const winner of own) {
      const isMarked = isRepeatable && !extendsProcess(winner);
      const origins = isMarked ? originsOf(winner, exports) : [];
      if (isMarked && external.isEncrypted(winner)) {
        // A value that came from the process for lack of a key keeps its record.
        if (!external.plaintextOf(winner)) continue;
        origins.push(ciphertextOrigin(winner, !!winner.evaluation?.uses));
      }
      marker.set(winner.key, winner.value!, origins);
    }
  }, onWarning);
}

/** Returns where a value is exported from: the code, or its file and each importer of that. */
function originsOf({ kind, scope }: Assignment, exports: OwnExports): string[] {
  if (kind === "default" && !scope) return [exports.codeOrigin];
  const paths: string[] = [];
  for (let each = scope; each; each = each.importer?.scope) paths.push(each.file.path);
  return exports.originsOfFiles(paths);
}

/** Whether a value holds what the process had for its key, which its export replaces. */
function extendsProcess(winner: Assignment): boolean {
  let each: Assignment | undefined = winner;
  const seen = new Set<Assignment>();
  while (each && each.kind !== "process" && !seen.has(each)) {
    seen.add(each);
    each = each.evaluation?.uses?.find(({ name }) => name === winner.key)?.source;
  }
  return each?.kind === "process";
}

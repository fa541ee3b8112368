import { systemHost } from "../../../../env/engine/host.ts";
import { findRecord } from "../../../../env/output/fuse_record.ts";
import type { EnvResult } from "../../../../env/engine/result.ts";
import { CorylError } from "../../../../core/errors.ts";
import type { ReadFlags } from "../declarations.ts";
import { resolveTraced, warner } from "../resolve_flags.ts";
import { reportFileProblems } from "./reporting.ts";
import { Masker } from "../../../../env/analysis/masker.ts";

/**
 * Resolves for a command that describes the schema, to which a wrong or missing value is no
 * obstacle. Gives nothing, after printing why, if a file cannot be read as it was meant.
 */
export async function readSchema(
  flags: ReadFlags,
): Promise<{ result: EnvResult; masker: Masker; keys: string[] } | undefined> {
  const result = await resolveTraced(flags);
  const masker = new Masker(result);
  if (await reportFileProblems(result, flags) !== 0) return undefined;
  for (const { path, name, text, role } of result.files) {
    if (role !== "source" || result.files.some(({ role }) => role === "spec")) continue;
    const source = findRecord(path, text, systemHost())?.sources[0]?.[0];
    if (source === undefined) continue;
    const message = 'The file is built by "coryl env fuse", which keeps only a part of each rule';
    const remedy = `Name its source, ${source}, with -f.`;
    warner(flags)({ code: "GENERATED", file: name, message, remedy });
  }
  const keys = [...new Set([...result.schema.rules.keys(), ...Object.keys(result.values)])]
    .filter((key) => !masker.isStray(key));
  if (result.files.length > 0) return { result, masker, keys };
  throw new CorylError("NOT_FOUND", "There is no .env file or spec here", {
    remedy: "Name one with -f or --spec, or search the parent folder with --walk.",
  });
}

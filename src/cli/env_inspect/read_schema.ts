import type { EnvResult } from "../../env/result.ts";
import { CorylError } from "../../errors.ts";
import type { FlagValues } from "../command.ts";
import type { GENERATE_FLAGS } from "./declarations.ts";
import { inspect, reportFileProblems } from "./inspect.ts";
import { Masker } from "./masker.ts";

/**
 * Resolves for a command that describes the schema, to which a wrong or missing value is no
 * obstacle. Gives nothing, after printing why, if a file cannot be read as it was meant.
 */
export async function readSchema(
  flags: FlagValues<typeof GENERATE_FLAGS>,
): Promise<{ result: EnvResult; masker: Masker; keys: string[] } | undefined> {
  const result = await inspect(flags);
  const masker = new Masker(result);
  if (reportFileProblems(result, flags, masker) !== 0) return undefined;
  const keys = [...new Set([...result.schema.rules.keys(), ...Object.keys(result.values)])]
    .filter((key) => !masker.isStray(key));
  if (result.files.length > 0) return { result, masker, keys };
  throw new CorylError("NOT_FOUND", "There is no .env file or spec here", {
    remedy: "Name one with -f or --spec, or search the parent folder with --walk.",
  });
}

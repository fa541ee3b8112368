import { systemHost } from "../../../env/engine/host.ts";
import type { EnvFlags } from "../env/declarations.ts";
import { isPipe } from "../env/locate_file.ts";
import { resolveFlags } from "../env/resolve_flags.ts";
import { Masker } from "../../../env/analysis/masker.ts";

/** The keys of the files and the schema that `flags` name, but for stray lines of a secret. */
export async function envKeys(flags: EnvFlags): Promise<string[]> {
  const host = systemHost();
  const read = (path: string): Uint8Array | string | undefined =>
    isPipe(path) ? undefined : host.read(path);
  const result = await resolveFlags(flags, {}, { ...host, read });
  const masker = new Masker(result);
  return [...result.variables.keys()].filter((key) => !masker.isStray(key));
}

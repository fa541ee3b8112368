import { systemHost } from "../../env/host.ts";
import type { EnvFlags } from "../env/flags.ts";
import { resolveFlags } from "../env/resolve_flags.ts";

/** The keys of the files and the schema that `flags` name. */
export async function envKeys(flags: EnvFlags): Promise<string[]> {
  const host = systemHost();
  // Reading stdin or a pipe would hang the shell.
  const read = (path: string): Uint8Array | string | undefined =>
    path !== "-" && host.kindOf(path) && Deno.statSync(path).isFile ? host.read(path) : undefined;
  const result = await resolveFlags(flags, {}, { ...host, read });
  return [...result.variables.keys()];
}

import { EXAMPLE_NAMES } from "../../../env/engine/find_example.ts";
import { systemHost } from "../../../env/engine/host.ts";
import { ancestors, slashPaths } from "../../../runtime/paths.ts";
import { runtime } from "../../../runtime/runtime.ts";

/**
 * Returns what a command says when it finds no file in `folder`, or in the working folder. It names
 * a flag that searches upwards only if that flag would find a file.
 */
export function noEnvFile(folder?: string): { code: "NOT_FOUND"; message: string; remedy: string } {
  const host = systemHost();
  const start = slashPaths.resolve(runtime.cwd(), folder ?? ".");
  const has = (folder: string, names: readonly string[]): string | undefined =>
    names.find((name) => {
      const path = slashPaths.resolve(folder, name);
      try {
        return host.mayRead(path) && host.kindOf(path) !== undefined;
      } catch {
        // A hint is no reason to fail.
        return false;
      }
    });
  const folders = [...ancestors(slashPaths, start)];
  const rootDepth = folders.findIndex((each) => has(each, [".git"]));
  const depth = folders.slice(0, rootDepth < 0 ? undefined : rootDepth + 1)
    .findIndex((each) => has(each, [".env", ".env-fuse", ".env-fuse.local"]));
  const example = has(start, EXAMPLE_NAMES);
  const run = `"coryl env init"${folder ? " there" : ""}`;
  const init = example
    ? `Run ${run} to create one from ${example}`
    : `Write a ${EXAMPLE_NAMES[0]} and run ${run}`;
  const walk = depth === 1 ? "--walk" : `--walk-up ${depth}`;
  const other = depth < 1
    ? "name one with -f"
    : `read the one in ${"../".repeat(depth)} with ${walk}${rootDepth < 0 ? "" : " or --cascade"}`;
  const message = `There is no .env file ${folder ? `in ${folder}` : "here"}`;
  return { code: "NOT_FOUND", message, remedy: `${init}, or ${other}.` };
}

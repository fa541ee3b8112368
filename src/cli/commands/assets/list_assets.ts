import { localFileSystem } from "../../../fs/backends/local.ts";
import { pathsOf } from "../../../runtime/paths.ts";
import type { FlagValues } from "../../arguments/command.ts";
import { print } from "../../term/output.ts";
import type { RESOURCE_FLAGS } from "../app_flags.ts";
import { openApp } from "../open_app.ts";
import { printJson } from "../../term/json.ts";
import { formatTable } from "../../term/table.ts";

/** `coryl assets list NAME [PATTERN]` */
export async function listAssets(
  flags: FlagValues<typeof RESOURCE_FLAGS>,
  [name, pattern]: readonly string[],
): Promise<void> {
  const group = (await openApp(flags)).assets.get(name);
  await group.require({ kind: "directory" });
  const paths = pathsOf(localFileSystem());
  // Python Coryl orders by the whole path, which puts "a.txt" before "a/b".
  const files = (await group.files(pattern, { relative: true })).sort()
    .map((relative) => ({ relative_path: relative, path: paths.append(group.path, relative) }));
  if (flags.json) return printJson({ name, path: group.path, files });
  print(formatTable(["relative_path", "path"], files.map((file) => Object.values(file))));
}

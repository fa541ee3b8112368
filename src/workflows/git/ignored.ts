import ignore, { type Ignore } from "ignore";
import { pathToRepositoryRoot } from "../../env/discovery/roots.ts";
import { updateFileSync } from "../../env/edit/update_file.ts";
import type { EnvHost } from "../../env/host/env_host.ts";
import { Lookups } from "../../env/host/lookups.ts";
import { decodeText } from "../../formats/text/decode_text.ts";
import { concatBytes } from "../../runtime/bytes.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { listGitFiles } from "./list_files.ts";
import { gitOutput, ifGitAnswers } from "./run_git.ts";

/**
 * Makes the `.gitignore` in `folder` cover the files there that have these names, and creates it if
 * need be. Returns the names that it had to add. No other rule counts, as a clone may lack it.
 */
export function ensureIgnored(folder: string, names: readonly string[]): string[] {
  const path = slashPaths.resolve(folder, ".gitignore");
  let added: string[] = [];
  updateFileSync(path, { name: ".gitignore" }, (current = new Uint8Array()) => {
    const { text } = decodeText(current, { file: ".gitignore" });
    added = names.filter((name) => !rulesOf(text).ignores(name));
    if (added.length === 0) return undefined;
    const lineBreak = text.includes("\r\n") ? "\r\n" : "\n";
    const patterns = added.map((name) => name.replace(/^[#!]|[*?[\\]| $/g, "\\$&"));
    const lines = [...text === "" || text.endsWith("\n") ? [] : [""], ...patterns, ""];
    return concatBytes([current, new TextEncoder().encode(lines.join(lineBreak))]);
  });
  return added;
}

/** Returns the files in the repository that Git ignores, without those in an ignored folder. */
export async function ignoredFiles(): Promise<string[]> {
  const names = await listGitFiles(["--others", "--ignored", "--exclude-standard", "--directory"]);
  return names.filter((name) => !name.endsWith("/"));
}

/**
 * Whether Git ignores the file at `path` in every clone, and so by a `.gitignore`. Where Git cannot
 * be asked, those files are read. Outside a repository, only the one beside the file counts.
 */
export async function isGitIgnored(host: EnvHost, path: string): Promise<boolean> {
  const lookups = new Lookups(host);
  const { folders, end } = pathToRepositoryRoot(lookups, slashPaths.dirname(path));
  if (end !== "root") return isIgnoredByFiles(lookups, folders.slice(0, 1), path);
  // A hook has GIT_DIR set, and Git then takes the folder that it runs in for the root.
  const root = folders.at(-1)!;
  const args = ["-C", root, "-c", "core.excludesFile=", "check-ignore", "-v", "--no-index"];
  const named = `./${slashPaths.below(root, path)}`;
  const rule = await ifGitAnswers(() => gitOutput([...args, named], { highestCode: 1 }));
  if (rule === undefined) return isIgnoredByFiles(lookups, folders, path);
  // Git prints the deciding line as FILE:NUMBER:PATTERN.
  return /\.gitignore"?:\d+:(?!!)/.test(rule);
}

/** `folders` are those above `path`, nearest first. `end` is `/` if it is a folder. */
function isIgnoredByFiles(
  lookups: Lookups,
  folders: readonly string[],
  path: string,
  end = "",
): boolean {
  // Git does not look into an ignored folder, whatever the lines for the files in it say.
  const [parent, ...above] = folders;
  if (above.length > 0 && isIgnoredByFiles(lookups, above, parent, "/")) return true;
  for (const [depth, folder] of folders.entries()) {
    const file = slashPaths.resolve(folder, ".gitignore");
    const rules = rulesOf(lookups.kindOf(file) === "file" ? lookups.readText(file) : "");
    // The folders on the way are known to be included, perhaps by a nearer file than this one.
    for (let level = 1; level <= depth; level++) rules.add(`!/${"*/".repeat(level)}`);
    const { ignored, unignored } = rules.test(slashPaths.below(folder, path) + end);
    if (ignored || unignored) return ignored;
  }
  return false;
}

function rulesOf(gitignore: string): Ignore {
  return ignore({ ignorecase: false }).add(gitignore);
}

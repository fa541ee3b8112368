// Reads a file as Git has it: in the index, at a revision, or through its history.

import { unlessThrown } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { pathToRepositoryRoot } from "../../env/discovery/roots.ts";
import type { EnvHost } from "../../env/host/env_host.ts";
import { Lookups } from "../../env/host/lookups.ts";
import { decodeText } from "../../formats/text/decode_text.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { BlobReader } from "./blob_reader.ts";
import { commitsBeingMerged } from "./git_merge.ts";
import { gitBytes, gitError, gitOutput, ifGitAnswers, readAll } from "./run_git.ts";

/** The revision that stands for Git's index. */
export const INDEX = "";

const REMEDY = "Check the revision, and that the file is in a Git repository.";

/** `git log`, whatever the user's settings are. */
const PLAIN_LOG = [
  ...["-c", "log.follow=false", "-c", "log.diffMerges=separate"],
  ...["log", "--no-color", "--no-show-signature"],
];

/** What one commit did to a file. A side on which the file does not exist is `undefined`. */
export interface CommittedChange {
  readonly before?: Uint8Array;
  readonly after?: Uint8Array;
}

/**
 * Returns the file at the absolute `path` as `revision` has it, or `undefined` if it lacks the
 * file. Throws if Git cannot be asked, or does not know the revision.
 */
export async function readRevision(
  host: EnvHost,
  path: string,
  revision: string,
): Promise<Uint8Array | undefined> {
  const [content] = await readRevisions(host, path, [revision]);
  if (content || revision === INDEX) return content;
  const { cwd } = inRepository(host, path);
  const verify = ["rev-parse", "--verify", "--quiet", "--end-of-options", `${revision}^{tree}`];
  if (await gitOutput(verify, { cwd, highestCode: 1, remedy: REMEDY })) return undefined;
  throw gitError(`there is no revision ${revision}`, REMEDY);
}

/**
 * As {@link readRevision}, for several revisions in one run of Git. One that Git does not know
 * counts as lacking the file.
 */
export async function readRevisions(
  host: EnvHost,
  path: string,
  revisions: readonly string[],
): Promise<(Uint8Array | undefined)[]> {
  const { cwd, name } = inRepository(host, path);
  return await readBlobs(cwd, revisions.map((revision) => `${revision}:${name}`));
}

/** Returns the file as the index has it, and then as HEAD does. What Git cannot give is left out. */
export async function versionsInGit(host: EnvHost, path: string): Promise<Uint8Array[]> {
  const versions = await ifGitAnswers(() => readRevisions(host, path, [INDEX, "HEAD"]));
  return versions?.filter((content) => content !== undefined) ?? [];
}

/**
 * Returns the changes to a file that add or remove a line which matches the extended regular
 * expression `lines`, parents first, up to HEAD and a merge in progress. A merge gives one for each
 * parent. There are none if Git cannot be asked.
 */
export async function fileHistory(
  host: EnvHost,
  path: string,
  lines: string,
): Promise<CommittedChange[]> {
  return await ifGitAnswers(async () => {
    const { cwd, name } = inRepository(host, path);
    // Without --full-history, Git hides a branch whose changes a merge has undone.
    const commits = ["--full-history", "--topo-order", "--reverse", "--ignore-missing"];
    const diff = ["--raw", "-m", "--root", "--no-abbrev", "--no-textconv", "--text", `-G${lines}`];
    const tips = ["HEAD", "MERGE_HEAD", ...commitsBeingMerged(host)];
    const args = [
      ...PLAIN_LOG,
      "--format=",
      ...commits,
      ...diff,
      ...tips,
      "--",
      `:(literal)${name}`,
    ];
    const output = await gitOutput(args, { cwd });
    const ids = [...output.matchAll(/^:\d+ \d+ (\w+) (\w+)/gm)].flatMap((row) => row.slice(1));
    const blobs = ids.length > 0 ? await readBlobs(cwd, ids) : [];
    return blobs.flatMap((before, at) => at % 2 === 0 ? [{ before, after: blobs[at + 1] }] : []);
  }) ?? [];
}

/**
 * Returns the commits outside HEAD's history that change the file at `path` to or from the content
 * of the file `copy`. Git does not tell a merge driver which commit or stash it applies.
 */
export async function commitsWithVersion(
  host: EnvHost,
  path: string,
  copy: string,
): Promise<string[]> {
  return await ifGitAnswers(async () => {
    const { cwd, name } = inRepository(host, path);
    const blob = (await gitOutput(["hash-object", "--no-filters", "--", copy], { cwd })).trim();
    const tips = ["--ignore-missing", "--all", "--reflog", "FETCH_HEAD", "^HEAD"];
    const search = ["--full-history", "-m", `--find-object=${blob}`, "--no-patch", "--format=%H"];
    const args = [...PLAIN_LOG, ...search, ...tips, "--", `:(literal)${name}`];
    return [...new Set((await gitOutput(args, { cwd })).match(/\w+/g))];
  }) ?? [];
}

/** Returns the text of a version, unless it is missing, or too large or damaged for an env file. */
export function envTextOf(content: Uint8Array | undefined, encoding?: string): string | undefined {
  if (!content || content.length > LIMITS.envFileBytes) return undefined;
  return unlessThrown(() => decodeText(content, { file: "", encoding }).text);
}

/** A hook has GIT_DIR set, and Git then takes the folder that it runs in for the root. */
function inRepository(host: EnvHost, path: string): { cwd: string; name: string } {
  const { folders, end } = pathToRepositoryRoot(new Lookups(host), slashPaths.dirname(path));
  const cwd = end === "root" ? folders.at(-1)! : folders[0];
  return { cwd, name: `./${slashPaths.below(cwd, path)}` };
}

async function readBlobs(cwd: string, names: string[]): Promise<(Uint8Array | undefined)[]> {
  if (names.some((name) => name.includes("\n"))) throw gitError("a name has a line break", REMEDY);
  const input = `${names.join("\n")}\n`;
  const output = await gitBytes(["cat-file", "--batch"], { cwd, input, remedy: REMEDY });
  const batch = new BlobReader([output].values());
  const blobs: (Uint8Array | undefined)[] = [];
  while (blobs.length < names.length) {
    const content = await batch.next();
    blobs.push(content && await readAll(content));
  }
  return blobs;
}

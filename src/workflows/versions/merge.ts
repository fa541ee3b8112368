import { CorylError, unlessThrown } from "../../core/errors.ts";
import { deepEqual } from "../../core/values.ts";
import { envFileKind, isDotenvName } from "../../env/discovery/file_kinds.ts";
import { changedOne, conflictAsAWhole, mergeByKey } from "../../env/edit/merge/merge_by_key.ts";
import type { Versions } from "../../env/edit/merge/order_lines.ts";
import { updateFileSync } from "../../env/edit/update_file.ts";
import { formatNameOf } from "../../formats/document/format.ts";
import { type DecodedText, decodeText, tryDecode } from "../../formats/text/decode_text.ts";
import { encodeText } from "../../formats/text/encode_text.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { type NamedFile, namedFile, readNamedFile, type WorkflowContext } from "../context.ts";
import { commitsBeingMerged, mergeAsText } from "../git/git_merge.ts";
import { commitsWithVersion } from "../git/revisions.ts";
import { laterVersions } from "../keys/key_history.ts";
import { classifyAt, classifyVersion, parseVersion } from "./file_version.ts";
import { prepareMerge } from "./merge_encryption.ts";

/** How a merge ended. */
export interface MergeReport {
  /** Why the result has conflict markers, each as a sentence without its full stop. */
  readonly conflicts: readonly string[];
  /** How to resolve them, where there is more to it than choosing a line. */
  readonly remedy?: string;
}

const KEY_LINES = /^.*(?:DOTENV_PUBLIC_KEY\w*\s*[=:]).*$/gm;

/**
 * Merges three versions of the env file at `path` into the second, as a Git merge driver does.
 * `path` itself is not read: it says where the keys and the schema are.
 */
export async function mergeFiles(
  context: WorkflowContext,
  given: Versions<string>,
  path: string,
): Promise<MergeReport> {
  const file = namedFile(path);
  const inputs = mapVersions(given, namedFile);
  const contents = mapVersions(inputs, (input) => readNamedFile(context.host, input));
  const name = slashPaths.basename(file.path);
  // The patterns that choose env files also match `.env.json` and `.env.ts`.
  if (formatNameOf(name) || (isDotenvName(name) && !envFileKind(name))) {
    return await mergeUnparsed(inputs, contents);
  }
  let merged: Awaited<ReturnType<typeof mergeContents>>;
  try {
    merged = await mergeContents(context, file, contents, inputs[2].path);
  } catch (error) {
    if (!(error instanceof CorylError)) throw error;
    const message = `The file is merged as text, and not by key: ${error.message}`;
    context.onWarning({ code: "MERGED_AS_TEXT", file: file.name, message });
    return await mergeUnparsed(inputs, contents);
  }
  updateFileSync(inputs[1].path, { name: file.name }, () => merged.bytes);
  return { conflicts: merged.conflicts, remedy: merged.remedy };
}

async function mergeContents(
  context: WorkflowContext,
  file: NamedFile,
  contents: Versions<Uint8Array>,
  theirCopy: string,
): Promise<MergeReport & { bytes: Uint8Array }> {
  const decoding = { file: file.name, encoding: context.options.encoding };
  const decoded = mapVersions(contents, (bytes) => decodeText(bytes, decoding));
  const versions = mapVersions(decoded, ({ text }) => parseVersion(context, file.name, text));
  const loads = decoded.slice(1).map(({ text }) => classifyVersion(context, file, text));
  const keys = versions.map(({ publicKey }) => publicKey.key);
  // The schema on the disk is still ours, and theirs may mark more secrets.
  for (const commit of changedOne(keys) ? await theirCommits(context, file, theirCopy) : []) {
    loads.push(await classifyAt(context, file, decoded[2].text, commit));
  }
  const isRetired = keys[1] !== keys[2] &&
    (await laterVersions({ ...file, context }, changedOne(keys))).length > 0;
  const { texts, contested, remedy, wereClear } = prepareMerge(versions, { isRetired, loads });
  const show = (key: string): string => loads.reduce((shown, { masker }) => masker.key(shown), key);
  const { text, conflicts } = mergeByKey(texts, contested, show);
  for (const key of wereClear) {
    context.onWarning({
      code: "NOT_ENCRYPTED",
      file: file.name,
      message: `One side has ${show(key)} in the clear, so the merge encrypted it`,
      remedy: "That side's commits still show it. Replace the secret if they were shared.",
    });
  }
  return { bytes: encodeMerged(text, decoded, file.name), conflicts, remedy };
}

/** Returns the commits that a merge brings in, or else those that a rebase or the like may apply. */
async function theirCommits({ host }: WorkflowContext, { path }: NamedFile, theirCopy: string) {
  const merged = commitsBeingMerged(host);
  return merged.length > 0 ? merged : await commitsWithVersion(host, path, theirCopy);
}

/** Uses the encoding of the side that changed it, or UTF-8 if that lacks a character. */
function encodeMerged(text: string, decoded: Versions<DecodedText>, file: string): Uint8Array {
  const encoding = changedOne(decoded.map((each) => each.encoding));
  return unlessThrown(() => encodeText(text, encoding, { file })) ??
    encodeText(text, "utf-8", { file });
}

async function mergeUnparsed(
  inputs: Versions<NamedFile>,
  contents: Versions<Uint8Array>,
): Promise<MergeReport> {
  // Latin-1 keeps every byte, whatever the real encoding is.
  const texts = mapVersions(contents, (bytes) => tryDecode(bytes, "iso-8859-1")!);
  const [, ours, theirs] = texts.map((text) => text.match(KEY_LINES));
  if (deepEqual(ours, theirs)) {
    const isClean = await mergeAsText(mapVersions(inputs, ({ path }) => path));
    return { conflicts: isClean ? [] : ["Both sides changed the same lines"] };
  }
  // A clean merge of the text could leave a value encrypted for the wrong key.
  const { text, conflicts } = conflictAsAWhole(texts, "The two sides have different keys");
  const { path, name } = inputs[1];
  updateFileSync(path, { name }, () => encodeText(text, "iso-8859-1", { file: name }));
  return { conflicts, remedy: 'Keep one side, and repeat the other with "coryl env set".' };
}

function mapVersions<From, To>(
  [base, ours, theirs]: Versions<From>,
  change: (version: From) => To,
): Versions<To> {
  return [change(base), change(ours), change(theirs)];
}

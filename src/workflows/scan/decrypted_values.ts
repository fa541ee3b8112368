// A value that was encrypted is a secret whatever its name or length, and once it has been decrypted
// only Git remembers that. So `scan --staged` compares the index with the commit's parents.

import { unlessThrown } from "../../core/errors.ts";
import { envFileKind } from "../../env/discovery/file_kinds.ts";
import { KnownValues } from "../../env/edit/known_values.ts";
import { EnvFile } from "../../env/syntax/env_file.ts";
import type { EnvEntry } from "../../env/syntax/tree.ts";
import { ENCRYPTED_PREFIX, isEncryptedValue } from "../../secrets/cipher.ts";
import { isDummySecret } from "../../secrets/is_placeholder.ts";
import { PUBLIC_KEY_VARIABLE } from "../../secrets/private_keys.ts";
import { namedFile, type WorkflowContext } from "../context.ts";
import { type FileFilter, parentCommits, stagedChanges } from "../git/list_files.ts";
import { envTextOf, INDEX, readRevisions } from "../git/revisions.ts";
import { parseVersion } from "../versions/file_version.ts";
import type { ProjectSecrets } from "./project_secrets.ts";

/** A blank, or a value that only says where the secret is. */
const HOLDS_NOTHING = /^(?:|\$\{\w+\}|\$[A-Z][A-Z_\d]*|(?:op|ref\+\w+):\/\/.*)$/;

/** An env file in one parent of the next commit, and in the index. A missing one is empty. */
interface StagedChange {
  readonly before: EnvFile;
  readonly after: EnvFile;
}

/** Where the next commit has a value in the clear. */
interface DecryptedValue {
  readonly file: string;
  readonly key: string;
  readonly line: number;
}

/**
 * Returns the assignments that the next commit adds in the clear, and that a parent has encrypted.
 * One may have moved to another file, or if a private key here can tell, to another name or into a
 * comment.
 */
export async function decryptedValues(
  context: WorkflowContext,
  secrets: ProjectSecrets,
  isLeftOut: FileFilter,
): Promise<DecryptedValue[]> {
  const found: DecryptedValue[] = [];
  for (const parent of await parentCommits()) {
    found.push(...decryptedIn(await changedEnvFiles(context, parent, isLeftOut), context, secrets));
  }
  return found;
}

/** Returns what the changes from one parent have decrypted. */
function decryptedIn(
  changes: readonly StagedChange[],
  context: WorkflowContext,
  secrets: ProjectSecrets,
): DecryptedValue[] {
  const lostKeys = new Set<string>();
  const lostValues = new Set<string | undefined>();
  for (const { before, after } of changes) {
    const kept = encryptedKeys(after);
    const lost = before.entries.filter((each) => isEncrypted(before, each) && !kept.has(each.key));
    for (const { key } of lost) lostKeys.add(key);
    const assigned = new Set(after.entries.map(({ key }) => key));
    const removed = lost.filter(({ key }) => !assigned.has(key));
    for (const text of plaintexts(context, before, removed)) lostValues.add(text);
  }
  const deleted = changes.filter(({ after }) => after.text === "").map(({ before }) => before);
  return changes.flatMap(({ before, after }) => {
    const wasEncrypted = encryptedKeys(before);
    // A new file may be a deleted one under another name.
    const committed = new Set((before.text === "" ? deleted : [before]).flatMap(assignmentsOf));
    const clear = after.entries.filter((entry) => {
      const { key } = entry;
      const text = after.bodyOf(entry);
      if (isEncrypted(after, entry) || committed.has(`${key}=${text}`)) return false;
      if (HOLDS_NOTHING.test(text)) return false;
      if (envFileKind(after.path) === "example" && isDummySecret(text)) return false;
      return wasEncrypted.has(key) || lostKeys.has(key) || lostValues.has(text);
    });
    const found = [
      ...clear.map(({ key, keyStart }) => ({ key, ...after.placeAt(keyStart) })),
      ...commentedOut(context, before, after),
    ];
    if (found.length === 0) return [];
    const { schema } = secrets.loadAlone(after.path, after.text);
    return found.filter(({ key }) => !schema.isMarkedClear(key))
      .map(({ key, line }) => ({ file: after.name, key, line: line! }));
  });
}

/** Returns the new comments, such as `# KEY=old value`, that show what `before` has encrypted. */
function commentedOut(context: WorkflowContext, before: EnvFile, after: EnvFile) {
  const [old, now] = [withKeys(context, before), withKeys(context, after)];
  if (!old || !now) return [];
  const known = new KnownValues(old, []);
  return now.commentedOut((key, source) =>
    !before.text.includes(`${key}=${source}`) && known.isKnown(key, [source])
  );
}

/** Returns the staged files that have an env file's name, or whose changes are of encrypted ones. */
async function changedEnvFiles(
  { host, options: { encoding } }: WorkflowContext,
  parent: string,
  isLeftOut: FileFilter,
): Promise<StagedChange[]> {
  const names = new Set([
    ...(await stagedChanges(parent)).filter(envFileKind),
    ...await stagedChanges(parent, `=["']?${ENCRYPTED_PREFIX}|^${PUBLIC_KEY_VARIABLE}`),
  ]);
  const changes: StagedChange[] = [];
  for (const name of [...names].filter((name) => !isLeftOut(name))) {
    const { path } = namedFile(name);
    const [before, after] = (await readRevisions(host, path, [parent, INDEX])).map((content) =>
      new EnvFile({ name, path, role: "source", text: envTextOf(content, encoding) ?? "" })
    );
    changes.push({ before, after });
  }
  return changes;
}

/** Returns the text of each entry that a key on this machine opens. */
function plaintexts(context: WorkflowContext, file: EnvFile, entries: readonly EnvEntry[]) {
  const opened = entries.length > 0 && withKeys(context, file);
  if (!opened) return [];
  return entries.map((entry) =>
    unlessThrown(() => opened.plaintextOf(entry, { withAnyKey: true }))
  );
}

/** Returns the file with the keys on this machine, unless it is too damaged for that. */
function withKeys(context: WorkflowContext, { text, name }: EnvFile) {
  return unlessThrown(() => parseVersion(context, name, text));
}

function assignmentsOf(file: EnvFile): string[] {
  return file.entries.map((entry) => `${entry.key}=${file.bodyOf(entry)}`);
}

function isEncrypted(file: EnvFile, entry: EnvEntry): boolean {
  return isEncryptedValue(file.bodyOf(entry));
}

function encryptedKeys(file: EnvFile): Set<string> {
  return new Set(file.entries.filter((each) => isEncrypted(file, each)).map(({ key }) => key));
}

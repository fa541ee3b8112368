// What a user is told before a value is encrypted for the key that a file names.

import { type CorylWarning, unlessThrown } from "../../core/errors.ts";
import { isLocalFile } from "../../env/discovery/file_kinds.ts";
import type { EncryptedFile } from "../../env/edit/encrypted_file.ts";
import { staysClear } from "../../env/edit/protect_secret.ts";
import type { EnvEntry } from "../../env/syntax/tree.ts";
import { slashPaths } from "../../runtime/paths.ts";
import type { WorkflowContext } from "../context.ts";
import { isGitIgnored } from "../git/ignored.ts";
import { EncryptedFileOnDisk } from "./encrypted_file_on_disk.ts";
import { laterVersions } from "./key_history.ts";

/** Gives the warnings of `set` about the key of the file at `path`, before values are typed in. */
export async function warnOfSuspectKey(context: WorkflowContext, path: string): Promise<void> {
  const { target, file } = readIfEncrypted(context, path) ?? {};
  if (target && file) await warnOfReaders(target, file, encryptableEntries(file));
}

/**
 * Returns the file at `path` if it has a public key. One that cannot be read gives nothing, and no
 * error: the edit that follows reports the fault, if it is in the edit's way.
 */
export function readIfEncrypted(
  context: WorkflowContext,
  path: string,
): { target: EncryptedFileOnDisk; file: EncryptedFile } | undefined {
  const target = unlessThrown(() => new EncryptedFileOnDisk(context, { file: path }));
  const file = unlessThrown(() => target?.read());
  return target && file?.publicKey.key ? { target, file } : undefined;
}

/** Returns the assignments that could be encrypted, whether or not they are. */
export function encryptableEntries({ parsed }: EncryptedFile): EnvEntry[] {
  return parsed.entries.filter((entry) => !staysClear(entry.key) && parsed.bodyOf(entry) !== "");
}

/**
 * Warns if the file's key is another file's, or one that a commit replaced, or if `values` show that
 * it was swapped. Returns whether a commit replaced it.
 */
export function warnOfReaders(
  target: EncryptedFileOnDisk,
  file: EncryptedFile,
  values: readonly EnvEntry[],
): Promise<boolean> {
  const conflict = conflictWarning(file, "what is set here");
  // If the public key was swapped, every value is still for the old one, so one is enough to tell.
  const first = values.find((entry) => file.isEncrypted(entry));
  if (conflict) target.context.onWarning(conflict);
  else if (first && file.foreignValues([first]).length > 0) {
    target.context.onWarning({
      code: "FOREIGN_VALUE",
      file: target.name,
      message: `${first.key} is not for this file's key, so the public key may have been swapped`,
      remedy: "Find out who changed the file, before you commit a secret.",
    });
  }
  return warnIfReplaced(target, file);
}

/** Returns who could read `what` once it is encrypted, if the file names another file's key. */
export function conflictWarning(file: EncryptedFile, what: string): CorylWarning | undefined {
  const { message, remedy } = file.keyConflict() ?? {};
  if (!message) return undefined;
  const risk = `${message}, whose readers could then read ${what}`;
  return { code: "FOREIGN_VALUE", file: file.parsed.name, message: risk, remedy };
}

/** Warns if Git's history has replaced the key that `file` names, and returns whether it has. */
export async function warnIfReplaced(
  target: EncryptedFileOnDisk,
  file: EncryptedFile,
): Promise<boolean> {
  if ((await laterVersions(target, file.publicKey.key)).length === 0) return false;
  target.context.onWarning({
    code: "REPLACED_KEY",
    file: target.name,
    message:
      "A commit replaced the key that the file names, so people who were removed may have it",
    remedy: `Restore the later key and its recipient lines, or run "${file.command("rotate")}".`,
  });
  return true;
}

/** Warns if Git ignores a file that is encrypted to be committed, as all but `.local` ones are. */
export async function warnIfIgnored({ path, name, context }: EncryptedFileOnDisk): Promise<void> {
  if (context.isQuiet || isLocalFile(path) || !await isGitIgnored(context.host, path)) return;
  context.onWarning({
    code: "IGNORED_BY_GIT",
    file: name,
    message: "Git ignores the file, so no clone will have it",
    remedy: `To commit it, end .gitignore with the line !${slashPaths.basename(path)}`,
  });
}

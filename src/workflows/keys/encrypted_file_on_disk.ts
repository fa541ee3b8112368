import { CorylError, unlessThrown, usageError } from "../../core/errors.ts";
import { deepEqual } from "../../core/values.ts";
import { isKeysFile } from "../../env/discovery/file_kinds.ts";
import { rewriteEnvFile } from "../../env/edit/edit_env_file.ts";
import { EncryptedFile, type EnvReplacement } from "../../env/edit/encrypted_file.ts";
import { followLinks } from "../../runtime/paths.ts";
import { PRIVATE_KEY_VARIABLE } from "../../secrets/private_keys.ts";
import { editOptions, type NamedFile, withOptions, type WorkflowContext } from "../context.ts";
import { editedFile, existing, warningOnce } from "../file_to_edit.ts";

/** Which file is meant. */
interface Choice {
  /** Default: the one that `env set` would edit. */
  readonly file?: string;
  readonly mayBeNew?: boolean;
}

/** The file that an encryption workflow works on. */
export class EncryptedFileOnDisk implements NamedFile {
  readonly path: string;
  readonly name: string;
  readonly context: WorkflowContext;

  /** Throws if the file does not exist, unless it `mayBeNew`. */
  constructor(context: WorkflowContext, { file, mayBeNew }: Choice = {}) {
    if (context.options.dialect === "dotenv") {
      throw usageError("The dotenv dialect has no encrypted values");
    }
    ({ path: this.path, name: this.name } = editedFile(context, file));
    this.context = warningOnce(context);
    if (!mayBeNew) existing(context.host, this);
    // Encrypting the keys would lose every one of them, by whatever name or link they are reached.
    const { parsed: { entries }, keyOwners } = this.read();
    const path = followLinks(this.path);
    const holdsOnlyKeys = entries.length > 0 &&
      entries.every(({ key }) => key.startsWith(PRIVATE_KEY_VARIABLE));
    const isOwnKeysFile = unlessThrown(() => followLinks(keyOwners.keysFile.path!)) === path;
    if (isKeysFile(this.path) || isKeysFile(path) || holdsOnlyKeys || isOwnKeysFile) {
      throw usageError(`${this.name} holds the keys`, "Name the file that they are for");
    }
  }

  /** Returns each of the files that the options name, or else the one that they imply. */
  static eachOf(context: WorkflowContext): EncryptedFileOnDisk[] {
    const { files = [] } = context.options;
    if (files.length === 0) return [new EncryptedFileOnDisk(context)];
    const all = files.map((file) =>
      new EncryptedFileOnDisk(withOptions(context, { files: [file] }))
    );
    return [...new Map(all.map((target) => [followLinks(target.path), target])).values()];
  }

  /** What messages call the file that its new keys are saved in. */
  get keysName(): string {
    return this.read().keyOwners.keysFile.name;
  }

  /** Returns the file as it is now. An edit that changes nothing reads it just as a real one will. */
  read(): EncryptedFile {
    let read: EncryptedFile;
    this.edit((file) => {
      read = file;
      return [];
    });
    return read!;
  }

  /** Replaces the file atomically. `change` runs again if another writer comes first. */
  edit(
    change: (file: EncryptedFile) => readonly EnvReplacement[],
    beforeWrite?: (edited: string) => void,
  ): void {
    const options = { ...editOptions(this.context), onWarning: this.context.onWarning };
    rewriteEnvFile(this.name, options, (text) => {
      // The context's host reads the keys file only once, and that may be a pipe.
      const { options: search, host } = this.context;
      const file = new EncryptedFile(text, { ...search, name: this.name, host });
      const edited = file.apply(change(file));
      beforeWrite?.(edited);
      return edited;
    });
  }

  /** Throws if the public key is no longer the one for which an edit was prepared. */
  assertSameKey(now: EncryptedFile, before: EncryptedFile): void {
    if (now.publicKey.key !== before.publicKey.key) throw this.#changedMeanwhile();
  }

  /** As {@link assertSameKey}, for the recipients. */
  assertSameRecipients(now: EncryptedFile, before: EncryptedFile): void {
    const signatures = (file: EncryptedFile) => file.recipients().map((each) => each.signature);
    if (!deepEqual(signatures(now), signatures(before))) throw this.#changedMeanwhile();
  }

  #changedMeanwhile(): CorylError {
    const details = { file: this.name, remedy: "Nothing was written. Try again." };
    return new CorylError("CHANGED", "Another program changed the file's keys", details);
  }
}

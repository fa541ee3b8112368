import { CorylError, usageError } from "../../core/errors.ts";
import { deepEqual } from "../../core/values.ts";
import { isKeysFile } from "../../env/discovery/file_kinds.ts";
import { rewriteEnvFile } from "../../env/edit/edit_env_file.ts";
import { EncryptedFile, type EnvReplacement } from "../../env/edit/encrypted_file.ts";
import { KEYS_FILE } from "../../secrets/private_keys.ts";
import { editOptions, type NamedFile, type WorkflowContext } from "../context.ts";
import { editedFile, existing } from "../file_to_edit.ts";

/** The file that an encryption workflow works on. */
export class EncryptedFileOnDisk implements NamedFile {
  readonly path: string;
  readonly name: string;
  /** What messages call the `.env.keys` beside it. */
  readonly keysName: string;
  readonly context: WorkflowContext;

  /** Finds the file as `env set` does. Throws if it does not exist. */
  constructor(context: WorkflowContext) {
    const { files = [], dialect } = context.options;
    if (files.length > 1) {
      throw usageError("Each file has its own key", "Run the command once for each -f");
    }
    if (dialect === "dotenv") throw usageError("The dotenv dialect has no encrypted values");
    ({ path: this.path, name: this.name } = editedFile(context));
    this.keysName = this.name.replace(/[^\\/]*$/, KEYS_FILE);
    this.context = context;
    if (isKeysFile(this.path)) {
      throw usageError(`${KEYS_FILE} holds the keys`, "Name the file that they are for");
    }
    existing(context.host, this);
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
  edit(change: (file: EncryptedFile) => readonly EnvReplacement[], beforeWrite?: () => void): void {
    const options = { ...editOptions(this.context), onWarning: this.context.onWarning };
    rewriteEnvFile(this.name, options, (text, context) => {
      const file = new EncryptedFile(text, { ...this.context.options, ...context });
      const edited = file.apply(change(file));
      beforeWrite?.();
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

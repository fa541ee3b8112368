import { formatPlace } from "../../core/errors.ts";
import { unreadFileWarnings } from "../../env/analysis/lint_no_effect.ts";
import { maskDiagnostics } from "../../env/analysis/masker.ts";
import { applyChanges, type EnvChange, type EnvChanges } from "../../env/edit/edit_env.ts";
import { rewriteEnvFile } from "../../env/edit/edit_env_file.ts";
import type { EncryptionOptions } from "../../env/edit/protect_secret.ts";
import { overlay, withNewFile } from "../../env/host/overlay.ts";
import type { SystemHost } from "../../env/host/system_host.ts";
import { findRecord } from "../../env/output/fuse_record.ts";
import { PUBLIC_KEY_VARIABLE } from "../../secrets/private_keys.ts";
import { editOptions, loadFor, type NamedFile, type WorkflowContext } from "../context.ts";
import { editedFile, existing, warningOnce } from "../file_to_edit.ts";
import type { NewKey } from "./encrypt_on_set.ts";

/**
 * Sets a variable in the edited file. In a file with a public key, a secret is encrypted. With
 * `encrypt` any value is, and the file gets a key if it has none.
 */
export async function setVariable(
  given: WorkflowContext,
  key: string,
  change: NonNullable<EnvChange>,
  { encrypt = false } = {},
): Promise<NewKey | undefined> {
  const context = warningOnce(given);
  const file = editedFile(context);
  const changes = { [key]: change };
  if (!encrypt && !namesPublicKey(context, file)) {
    applyEdit(context, file, changes);
    return undefined;
  }
  // Most files are in the clear, and need neither Git nor the keys, so this is imported late.
  const { encryptionForSet, giveKeyPair } = await import("./encrypt_on_set.ts");
  if (encrypt) assertPossible(context, file, changes);
  const newKey = encrypt ? await giveKeyPair(context, file.path) : undefined;
  const encryption = await encryptionForSet(context, file.path, key);
  const mustEncrypt = encrypt || encryption.mustEncrypt;
  applyEdit(context, file, changes, { ...encryption, mustEncrypt });
  return newKey;
}

/** Removes variables from the edited file. */
export function unsetVariables(context: WorkflowContext, keys: readonly string[]): void {
  const file = existing(context.host, editedFile(context));
  applyEdit(warningOnce(context), file, Object.fromEntries(keys.map((key) => [key, null])));
}

function namesPublicKey({ host }: WorkflowContext, { path }: NamedFile): boolean {
  const bytes = host.kindOf(path) === "file" ? host.read(path) : undefined;
  // NULs are dropped for the sake of UTF-16.
  const text = new TextDecoder().decode(bytes as Uint8Array | undefined).replaceAll("\0", "");
  return text.includes(PUBLIC_KEY_VARIABLE);
}

/** Throws what the edit would, so that a file gets no key pair for an edit that then fails. */
function assertPossible(context: WorkflowContext, file: NamedFile, changes: EnvChanges): void {
  rewriteEnvFile(file.name, editOptions(context), (text, edit) => {
    applyChanges(text, changes, edit);
    return text;
  });
}

function applyEdit(
  context: WorkflowContext,
  file: NamedFile,
  changes: EnvChanges,
  encryption?: EncryptionOptions,
): void {
  const { onWarning } = context;
  rewriteEnvFile(file.name, { ...editOptions(context), ...encryption, onWarning }, (text, edit) => {
    // A warning may stop the command, and so comes before the write.
    const edited = applyChanges(text, changes, { ...edit, onWarning });
    const saved = withNewFile(context.host.afresh(), file.path);
    const host = {
      ...context.host,
      ...overlay(saved, (path) => path === file.path ? edited : undefined),
    };
    if (!context.isQuiet) warnOfOutcome(context, host, file, changes);
    return edited;
  });
}

/** Warns if a load from `host` will not give these keys the values that the user expects. */
function warnOfOutcome(
  context: WorkflowContext,
  host: SystemHost,
  { path, name }: NamedFile,
  changes: EnvChanges,
): void {
  const { onWarning, options: { processEnv = "lowest" } } = context;
  const result = loadFor("read", context, { required: false, processEnv }, host);
  const own = result.diagnostics.filter(({ key, code }) =>
    // Anyone can set a secret, also without the private key.
    key ? Object.hasOwn(changes, key) && code !== "DECRYPTION" : code === "NOT_AN_ENV_FILE"
  );
  maskDiagnostics(result, own).forEach(onWarning);
  unreadFileWarnings(result, host, Object.keys(changes), path).forEach(onWarning);
  const file = result.files.find((file) => file.path === path);
  if (!file) return;
  if (findRecord(path, file.text, host)) {
    const message = 'The file is built by "coryl env fuse"';
    const remedy = "Make this edit in its source, or it will be lost to the next build.";
    onWarning({ code: "GENERATED", file: name, message, remedy });
  }
  for (const key of Object.keys(changes)) {
    const written = result.variable(key)?.written;
    if (!written || written.file === file) continue;
    const place = formatPlace({ ...written.file.placeAt(written.entry.start), column: undefined });
    const message = `${key} is ${changes[key] === null ? "still set" : "overridden"} by ${place}`;
    onWarning({ code: "OVERRIDDEN", message, remedy: "Edit that file with -f." });
  }
}

import {
  CorylValidationError,
  type CorylWarning,
  invalidArgument,
  unlessThrown,
} from "../../core/errors.ts";
import { formatNameOf } from "../../formats/document/format.ts";
import { decodeText } from "../../formats/text/decode_text.ts";
import { encodeText } from "../../formats/text/encode_text.ts";
import { toPath } from "../../runtime/paths.ts";
import { maskerOf } from "../analysis/masker.ts";
import { resolveEnv } from "../engine/resolve_env.ts";
import type { EnvResult } from "../engine/result/result.ts";
import { type SystemHost, systemHost } from "../host/system_host.ts";
import {
  applyChanges,
  checkEditArguments,
  type EditContext,
  type EditEnvOptions,
  type EnvChanges,
} from "./edit_env.ts";
import type { EncryptionOptions } from "./protect_secret.ts";
import { assertEnvFileSize, updateFileSync } from "./update_file.ts";

/**
 * Sets and removes keys in a .env file as {@link editEnv} does, and returns whether the file changed.
 * The write is atomic and durable, and keeps the encoding, the line ends, the mode and any symlink.
 * It waits for other edits and for `Resource.lock()`. A missing file is created with mode 0600.
 *
 * Needs `--allow-read` and `--allow-write` for the file, `<file>.lock` and `<file>.editing`.
 * In a file that has a public key, a secret is encrypted.
 *
 * @example
 * ```ts
 * import { editEnvFile } from "@coryl/coryl";
 *
 * const file = `${Deno.makeTempDirSync()}/.env`;
 * editEnvFile(file, { PASSWORD: "it's $ecret", DEBUG: null });
 * ```
 */
export function editEnvFile(
  path: string | URL,
  changes: EnvChanges,
  options: EditEnvOptions = {},
): boolean {
  checkEditArguments(changes, options, "editEnvFile");
  const { dialect, encoding, vars } = options;
  // Only an encrypted file asks, and so only it is loaded with its spec and example.
  let result: EnvResult | undefined;
  const host = systemHost();
  const classified = (): EnvResult => {
    const load = { files: [toPath(path)!], processEnv: "none", dialect, encoding, vars } as const;
    return result ??= resolveEnv("classify", load, host);
  };
  return writeChanges(path, changes, {
    ...options,
    isSecret: (key) => maskerOf(classified()).isOwnSecret(key),
    isPublic: (key) => classified().schema.isPublic(key),
    host,
  });
}

/** The edit options, plus the host that reads the file's imports. */
export type RewriteOptions = EditEnvOptions & EncryptionOptions & { readonly host: SystemHost };

/** Like {@link editEnvFile}, for the commands. */
export function writeChanges(
  path: string | URL,
  changes: EnvChanges,
  options: RewriteOptions,
): boolean {
  return rewriteEnvFile(path, options, (text, context) => applyChanges(text, changes, context));
}

/** Replaces a file's text as {@link editEnvFile} does. `change` may be called more than once. */
export function rewriteEnvFile(
  path: string | URL,
  options: RewriteOptions,
  change: (text: string, context: EditContext) => string,
): boolean {
  const file = toPath(path);
  if (!file) {
    throw invalidArgument("editEnvFile needs a path or a file: URL", 'Pass one such as ".env".');
  }
  if (formatNameOf(file)) {
    const problem = "Only a .env file can be edited this way";
    const remedy = "Edit JSON, YAML and TOML as a config";
    throw new CorylValidationError("UNSUPPORTED_FORMAT", problem, { file, remedy });
  }
  // The change runs again if another writer comes first, and only its last run counts.
  let warnings: CorylWarning[] = [];
  const isWritten = updateFileSync(file, {
    name: file,
    newMode: 0o600,
    onWarning: options.onWarning,
  }, (current) => {
    warnings = [];
    const onWarning = (warning: CorylWarning): void => void warnings.push(warning);
    let guess: CorylWarning | undefined;
    const decoding = { file, encoding: options.encoding };
    const { text, encoding } = decodeText(current ?? new Uint8Array(), {
      ...decoding,
      onWarning: (warning) => guess = warning,
    });
    const context = { ...options, onWarning, name: file, host: options.host.afresh() };
    const edited = change(text, context);
    if (edited === text) return undefined;
    // A guessed encoding matters only to new characters outside ASCII.
    if (guess && !withoutAscii(text).includes(withoutAscii(edited))) onWarning(guess);
    const bytes = encodeText(edited, encoding, { file });
    assertEnvFileSize("The edited file", bytes.length, file);
    // Without a byte-order mark the encoding is detected from the bytes, which an edit can change.
    if (unlessThrown(() => decodeText(bytes, decoding).text) === edited) return bytes;
    const problem = `In ${encoding.name}, the edited file would be taken for another encoding`;
    const remedy = "Save the file as UTF-8 first";
    throw new CorylValidationError("ENCODING", problem, { file, remedy });
  });
  for (const warning of warnings) options.onWarning?.(warning);
  return isWritten;
}

function withoutAscii(text: string): string {
  return text.replace(/\p{ASCII}+/gu, "");
}

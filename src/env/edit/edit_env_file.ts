import { CorylValidationError, type CorylWarning, invalidArgument } from "../../core/errors.ts";
import { decodeText } from "../../formats/text/decode_text.ts";
import { encodeText } from "../../formats/text/encode_text.ts";
import { formatNameOf } from "../../formats/document/format.ts";
import { limitError, LIMITS } from "../../core/limits.ts";
import { systemHost } from "../engine/host.ts";
import { toPath } from "../../runtime/paths.ts";
import {
  applyChanges,
  checkEditArguments,
  type EditEnvOptions,
  type EnvChanges,
} from "./edit_env.ts";
import { updateFileSync } from "./update_file.ts";

/**
 * Sets and removes keys in a .env file as {@link editEnv} does, and returns whether the file changed.
 * The write is atomic and durable, and keeps the encoding, the line ends, the mode and any symlink.
 * It waits for other edits and for `Resource.lock()`. A missing file is created with mode 0600.
 *
 * Needs `--allow-read` and `--allow-write` for the file, `<file>.lock` and `<file>.editing`.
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
  const file = toPath(path);
  if (!file) {
    throw invalidArgument("editEnvFile needs a path or a file: URL", 'Pass one such as ".env".');
  }
  if (formatNameOf(file)) {
    throw new CorylValidationError(
      "UNSUPPORTED_FORMAT",
      "Only a .env file can be edited this way",
      {
        file,
        remedy: "Edit JSON, YAML and TOML as a config",
      },
    );
  }
  // The change runs again if another writer comes first, and only its last run counts.
  let warnings: CorylWarning[] = [];
  const isWritten = updateFileSync(file, { name: file, newMode: 0o600 }, (current) => {
    warnings = [];
    const onWarning = (warning: CorylWarning): void => void warnings.push(warning);
    const { text, encoding } = decodeText(current ?? new Uint8Array(), { file });
    const edited = applyChanges(text, changes, {
      ...options,
      onWarning,
      name: file,
      host: systemHost(),
    });
    if (edited === text) return undefined;
    const bytes = encodeText(edited, encoding, { file });
    if (bytes.length > LIMITS.envFileBytes) {
      throw limitError("The edited file", "envFileBytes", {
        file,
        remedy: "Keep large data in other files",
      });
    }
    if (!decodesTo(bytes, edited)) {
      throw new CorylValidationError(
        "ENCODING",
        `In ${encoding.name}, the edited file would be taken for another encoding`,
        { file, remedy: "Save the file as UTF-8 first" },
      );
    }
    return bytes;
  });
  for (const warning of warnings) options.onWarning?.(warning);
  return isWritten;
}

/** Without a byte-order mark the encoding is detected from the bytes, which an edit can change. */
function decodesTo(bytes: Uint8Array, text: string): boolean {
  try {
    return decodeText(bytes, { file: "" }).text === text;
  } catch {
    return false;
  }
}

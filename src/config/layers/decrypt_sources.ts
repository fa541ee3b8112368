import { formatKeyPath } from "../../core/key_path.ts";
import { LIMITS } from "../../core/limits.ts";
import { leavesOf } from "../../core/walk_keys.ts";
import { throwIfFailed } from "../../env/diagnostics/env_error.ts";
import { Decryptor } from "../../env/resolvers/decryptor.ts";
import type { ResolvedValue, ValueResolver } from "../../env/resolvers/value_resolver.ts";
import { decodeText } from "../../formats/text/decode_text.ts";
import type { ConfinedPath } from "../../fs/confined_path.ts";
import { isVisible, permissionFlag } from "../../runtime/permission_flag.ts";
import { isEncryptedValue } from "../../secrets/cipher.ts";
import { KEYS_FILE } from "../../secrets/private_keys.ts";
import type { InputLog } from "./input_log.ts";
import type { ConfigView, Layer } from "./layer.ts";
import type { LayerSource } from "./sources_to_layers.ts";
import { variableIfGranted, type VariableReader } from "./variables.ts";

/** Where the private keys of a config are looked for. */
export interface ConfigKeys {
  readonly privateKey?: string | readonly string[];
  readonly variables: VariableReader;
  /** Gets each look for a key. */
  readonly log: InputLog;
  /** Returns the `.env.keys` in the root. It is called only if a value is encrypted. */
  keysFile(): ConfinedPath;
}

/**
 * Returns `sources` with the plaintext of each encrypted value that wins in their `view`, or the
 * same list if there is none. The plaintext of a file's value is a layer above that file, so that
 * an edit keeps the ciphertext.
 */
export async function decryptSources(
  sources: readonly LayerSource[],
  view: ConfigView,
  keys: ConfigKeys,
): Promise<readonly LayerSource[]> {
  const encrypted = leavesOf(view.document, [], true)
    .filter(([, value]) => isEncryptedValue(value));
  if (encrypted.length === 0) return sources;
  const decryptor = await openDecryptor(keys);
  const plaintexts = new Map<string, string>();
  const layers = encrypted.flatMap(([at, value]): Layer[] => {
    const { placeOf, convertedFrom } = view.winnerOf(at)!;
    const found = decryptor.resolve({ key: formatKeyPath(at), reference: value as string });
    if (!("text" in found)) throwIfFailed({ diagnostics: [{ ...found, ...placeOf?.(at) }] });
    const { text } = found as ResolvedValue;
    plaintexts.set(value as string, text);
    if (convertedFrom === value) return [];
    const plaintext = { value: text, convertedFrom: text, secret: true, isPlaintext: true };
    return [{ name: "secrets", at, ...plaintext, placeOf }];
  });
  // A variable is decrypted in place, so that it gets the type of the layers below it.
  const opened = sources.map((source) =>
    "parts" in source && plaintexts.has(source.text)
      ? { ...source, text: plaintexts.get(source.text)!, secret: true }
      : source
  );
  return [...opened, ...layers];
}

async function openDecryptor(keys: ConfigKeys): Promise<ValueResolver> {
  const { privateKey, log } = keys;
  const variables = log.watch(keys.variables);
  const location = keys.keysFile();
  const mayRead = log.ask("may read keys", () => isVisible(location.fs, location.path));
  const read = () => mayRead ? location.read(LIMITS.envFileBytes) : undefined;
  const bytes = log.note("read keys", read, await read());
  return new Decryptor({
    privateKey,
    mayGetEnv: variables.mayGetEnv,
    getEnv: (name) => variableIfGranted(variables, name),
    keysFileOf: () => ({
      name: KEYS_FILE,
      text: bytes ? decodeText(bytes, { file: KEYS_FILE }).text : "",
      missingFlag: mayRead ? undefined : permissionFlag("read", [KEYS_FILE]),
    }),
  });
}

import { formatKeyPath } from "../../core/key_path.ts";
import { LIMITS } from "../../core/limits.ts";
import { leavesOf } from "../../core/walk_keys.ts";
import { throwIfFailed } from "../../env/engine/env_error.ts";
import { EMPTY_HOST } from "../../env/engine/host.ts";
import { Keyring } from "../../env/engine/keyring.ts";
import { Lookups } from "../../env/engine/lookups.ts";
import type { ConfinedPath } from "../../fs/confined_path.ts";
import { isGranted } from "../../runtime/permission_flag.ts";
import { isEncryptedValue } from "../../secrets/cipher.ts";
import { KEYS_FILE } from "../../secrets/private_keys.ts";
import type { LayerSource } from "./sources_to_layers.ts";
import type { ConfigView, Layer } from "./layer.ts";
import type { VariableReader } from "./variables.ts";

/** Where the private keys of a config are looked for. */
export interface KeySources {
  readonly privateKey?: string | readonly string[];
  readonly variables: VariableReader;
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
  keys: KeySources,
): Promise<readonly LayerSource[]> {
  const encrypted = leavesOf(view.document, [], true)
    .filter(([, value]) => isEncryptedValue(value));
  if (encrypted.length === 0) return sources;
  const keyring = await openKeyring(keys);
  const plaintexts = new Map<string, string>();
  const layers = encrypted.flatMap(([at, value]): Layer[] => {
    const { placeOf, convertedFrom } = view.winnerOf(at)!;
    const text = keyring.open(formatKeyPath(at), value as string, undefined);
    if (typeof text !== "string") throwIfFailed({ diagnostics: [{ ...text, ...placeOf?.(at) }] });
    plaintexts.set(value as string, text as string);
    if (convertedFrom === value) return [];
    return [{
      name: "secrets",
      at,
      value: text,
      convertedFrom: text as string,
      secret: true,
      placeOf,
    }];
  });
  // A variable is decrypted in place, so that it gets the type of the layers below it.
  const opened = sources.map((source) =>
    "parts" in source && plaintexts.has(source.text)
      ? { ...source, text: plaintexts.get(source.text)!, secret: true }
      : source
  );
  return [...opened, ...layers];
}

async function openKeyring({ privateKey, variables, keysFile }: KeySources): Promise<Keyring> {
  const location = keysFile();
  const mayRead = !location.fs.local || isGranted("read", location.path);
  const bytes = mayRead ? await location.read(LIMITS.envFileBytes) : undefined;
  const host = {
    ...EMPTY_HOST,
    ...variables,
    cwd: () => location.path.slice(0, -KEYS_FILE.length),
    mayRead: () => mayRead,
    kindOf: () => bytes && "file" as const,
    read: () => bytes,
  };
  return new Keyring({ privateKey }, new Lookups({}, host));
}

import { isEncryptedValue } from "../../secrets/cipher.ts";
import { publicKeyOf } from "../../secrets/decrypt_value.ts";
import { parsePrivateKeys, PRIVATE_KEY_VARIABLE } from "../../secrets/private_keys.ts";
import type { SecretValue } from "../../secrets/secret_forms.ts";
import type { EnvHost } from "../host/env_host.ts";
import { readPublicKey } from "../resolvers/public_key.ts";
import type { EnvFile } from "../syntax/env_file.ts";

/** The part of a load's result that tells which private keys belong to it. */
interface LoadedFiles {
  readonly files: readonly EnvFile[];
  readonly privateKeyVariables: readonly string[];
}

const ONLY_KEYS = /^[\da-f]{64}(?:\s*,\s*[\da-f]{64})*$/i;

/**
 * Returns the process variables that hold a private key of a load's files, whether or not a value
 * needed it. `values` are their keys, and those of any other `DOTENV_PRIVATE_KEY` variable.
 */
export function privateKeysOf(
  { files, privateKeyVariables }: LoadedFiles,
  host: EnvHost,
): { variables: string[]; values: SecretValue[] } {
  const named = new Set(privateKeyVariables);
  const publicKeys = new Set<string | undefined>();
  for (const file of files) {
    const { key, privateName } = readPublicKey(file);
    if (key) {
      named.add(privateName);
      publicKeys.add(key);
    } else if (file.entries.some((entry) => isEncryptedValue(file.bodyOf(entry)))) {
      // With no public key to go by, any variable that a load would try may hold the right one.
      named.add(privateName).add(PRIVATE_KEY_VARIABLE);
    }
  }
  const variables: string[] = [];
  const values: SecretValue[] = [];
  for (const name of host.mayGetEnv() ? host.envNames() : [...named, PRIVATE_KEY_VARIABLE]) {
    const text = host.mayGetEnv(name) && host.getEnv(name)?.trim();
    const isKeyName = name.startsWith(PRIVATE_KEY_VARIABLE);
    if (!text || !(isKeyName || ONLY_KEYS.test(text))) continue;
    const keys = parsePrivateKeys(text);
    const isOfFile = named.has(name) ||
      (publicKeys.size > 0 && keys.some((key) => publicKeys.has(publicKeyOf(key))));
    if (isOfFile) variables.push(name);
    if (isOfFile || isKeyName) values.push(...keys.map((value) => ({ key: name, value })));
  }
  return { variables, values };
}

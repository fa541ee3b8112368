import { readPublicKey } from "../engine/keyring.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import type { EncryptionOptions } from "./protect_secret.ts";

/**
 * Loads the code that encrypts, and returns it as options for `writeChanges` and `applyChanges`. If
 * `files` are given and none has a public key, nothing is loaded.
 */
export async function loadEncryption(files?: readonly EnvFile[]): Promise<EncryptionOptions> {
  if (files?.every((file) => !readPublicKey(file).key)) return {};
  const { assertPublicKey, encryptSource } = await import("./encrypt_source.ts");
  return {
    encrypt(source, file, settings) {
      const { key = "", name } = readPublicKey(file);
      assertPublicKey(key, name, file.name);
      return encryptSource(source, key, settings);
    },
  };
}

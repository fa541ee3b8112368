import { limitError, LIMITS } from "../../core/limits.ts";
import { decodeText } from "../../formats/text/decode_text.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { permissionFlag } from "../../runtime/permission_flag.ts";
import { decryptValue, publicKeyOf } from "../../secrets/decrypt_value.ts";
import {
  isPublicKeyName,
  KEYS_FILE,
  parseKeysFile,
  parsePrivateKeys,
  PRIVATE_KEY_VARIABLE,
  privateKeyNameFor,
  publicKeyNameFor,
} from "../../secrets/private_keys.ts";
import type { Problem } from "../syntax/diagnostic.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import type { EnvEntry } from "../syntax/tree.ts";
import type { Lookups } from "./lookups.ts";
import type { ResolveOptions } from "./options.ts";

/** A file's public key, and the names that go with it. */
export interface PublicKey {
  /** In lower-case hex, or `undefined` if the file has none. */
  readonly key?: string;
  /** The line that holds it. */
  readonly entry?: EnvEntry;
  readonly name: string;
  /** The variable that holds its private key. */
  readonly privateName: string;
}

/** Returns a file's public key. Without one, the names are those that its own name gives. */
export function readPublicKey(file: EnvFile | undefined): PublicKey {
  const entry = file?.entries.find(({ key }) => isPublicKeyName(key));
  const isNamed = file?.format === "env" && file.path !== "-";
  const name = entry?.key ?? publicKeyNameFor(isNamed ? slashPaths.basename(file.path) : "");
  const { valueStart = 0, valueEnd = 0, quote = "" } = entry ?? {};
  const key = file?.text.slice(valueStart + quote.length, valueEnd - quote.length).toLowerCase();
  return { key: key || undefined, entry, name, privateName: privateKeyNameFor(name) };
}

/** Why a value cannot be decrypted. */
export interface KeyProblem extends Problem {
  /** Whether the key of the file was found, so that the value is at fault. */
  readonly isDamaged?: boolean;
}

/** A private key, and where it was found. */
interface FoundKey {
  readonly key: string;
  /** As an explanation names it. */
  readonly origin: string;
  readonly variable?: string;
}

/** Finds the private keys of files, and only when a value needs one. */
export class Keyring {
  /** The process variables whose keys have opened a value. */
  readonly usedVariables: Set<string> = new Set();
  /** By ciphertext, where the key that opened it was found. */
  readonly origins: Map<string, string> = new Map();
  readonly #options: ResolveOptions;
  readonly #lookups: Lookups;
  readonly #keysFiles = new Map<string, string[]>();
  readonly #publicKeys = new Map<EnvFile | undefined, PublicKey>();
  #attempts = 0;

  constructor(options: ResolveOptions, lookups: Lookups) {
    this.#options = options;
    this.#lookups = lookups;
  }

  /** Returns a file's public key. */
  publicKeyOf(file: EnvFile | undefined): PublicKey {
    if (!this.#publicKeys.has(file)) this.#publicKeys.set(file, readPublicKey(file));
    return this.#publicKeys.get(file)!;
  }

  /** Returns the plaintext of the value of `name` in `file`, or why there is none. */
  open(name: string, ciphertext: string, file: EnvFile | undefined): string | KeyProblem {
    const tried = new Set<string>();
    for (const { key, origin, variable } of this.#keysFor(file)) {
      if (tried.has(key)) continue;
      tried.add(key);
      if (++this.#attempts > LIMITS.decryptions) {
        const remedy = `Encrypt only the secrets, and remove old keys from ${KEYS_FILE}.`;
        throw limitError("The number of attempts to decrypt", "decryptions", { remedy });
      }
      const text = decryptValue(ciphertext, key);
      if (text === undefined) continue;
      if (variable) this.usedVariables.add(variable);
      this.origins.set(ciphertext, origin);
      return text;
    }
    return this.#failure(name, file, [...tried]);
  }

  /** Returns the private key that goes with a file's public key, or why there is none. */
  privateKeyOf(file: EnvFile): string | KeyProblem {
    const keys = [...this.#keysFor(file)].map(({ key }) => key);
    return keys.find((key) => publicKeyOf(key) === this.publicKeyOf(file).key) ??
      this.#failure("The file", file, keys);
  }

  /** Yields the keys of the option, then of the process, and then of the keys file beside `file`. */
  *#keysFor(file: EnvFile | undefined): Generator<FoundKey> {
    const lookups = this.#lookups;
    for (const key of [this.#options.privateKey || []].flat().flatMap(parsePrivateKeys)) {
      yield { key, origin: "the privateKey option" };
    }
    for (const variable of new Set([this.publicKeyOf(file).privateName, PRIVATE_KEY_VARIABLE])) {
      const value = lookups.optionalVariable(variable) ?? "";
      for (const key of parsePrivateKeys(value)) yield { key, origin: variable, variable };
    }
    const path = lookups.resolve(KEYS_FILE, file?.path);
    if (!this.#keysFiles.has(path)) {
      const content = lookups.mayRead(path) && lookups.requireKindOf(path) && lookups.read(path);
      const text = content instanceof Uint8Array
        ? decodeText(content, { file: lookups.nameOf(path) }).text
        : content || "";
      this.#keysFiles.set(path, parseKeysFile(text));
    }
    for (const key of this.#keysFiles.get(path)!) yield { key, origin: lookups.nameOf(path) };
  }

  #failure(key: string, file: EnvFile | undefined, tried: readonly string[]): KeyProblem {
    const lookups = this.#lookups;
    const { key: publicKey, privateName } = this.publicKeyOf(file);
    const problem = { severity: "error", code: "DECRYPTION" } as const;
    if (publicKey && tried.some((each) => publicKeyOf(each) === publicKey)) {
      const message = `${key} is damaged, or was encrypted for another key than ${privateName}`;
      const remedy = `Restore the line, or run "coryl env set ${key}" with its value.`;
      return { ...problem, message, remedy, isDamaged: true };
    }
    const message = tried.length > 0
      ? `${key} cannot be decrypted with the private key that was found`
      : `${key} is encrypted, and no private key was found`;
    if (this.#options.keepCiphertext && tried.length === 0) {
      const remedy = `It is left as it is. Pass privateKey, or ${privateName} in env.`;
      return { ...problem, severity: "warning", message, remedy };
    }
    const path = lookups.resolve(KEYS_FILE, file?.path);
    const remedy = `Set ${privateName} to the file's key, in the process or in ${
      lookups.nameOf(path)
    }`;
    const flag = [
      ...lookups.mayGet(privateName) ? [] : [permissionFlag("env", [privateName])],
      ...lookups.mayRead(path) ? [] : [lookups.readFlag([path])],
    ];
    if (flag.length === 0) return { ...problem, message, remedy };
    const granted = `${remedy}, and run again with ${flag.join(" or ")}`;
    return { ...problem, message, remedy: granted, flag: flag.join(" ") };
  }
}

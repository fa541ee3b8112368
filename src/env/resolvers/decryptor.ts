import { limitError, LIMITS } from "../../core/limits.ts";
import { quoteArgument } from "../../core/shell_quote.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { permissionFlag } from "../../runtime/permission_flag.ts";
import { decryptValue, publicKeyOf } from "../../secrets/decrypt_value.ts";
import {
  KEYS_FILE,
  parseKeysFile,
  parsePrivateKeys,
  PRIVATE_KEY_VARIABLE,
} from "../../secrets/private_keys.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import type { KeysFile, KeySources } from "./key_sources.ts";
import { type PublicKey, readPublicKey } from "./public_key.ts";
import type {
  ResolvedValue,
  ResolveProblem,
  ValueRequest,
  ValueResolver,
} from "./value_resolver.ts";

/** A private key, and where it was found. */
export interface FoundKey extends Omit<ResolvedValue, "text"> {
  readonly key: string;
}

/** Resolves `encrypted:` values. It looks for a private key only when a value needs one. */
export class Decryptor implements ValueResolver {
  readonly #sources: KeySources;
  readonly #keysFiles = new Map<EnvFile | undefined, KeysFile[]>();
  /** The key that opened each file's last value. It is tried first, as it opens the next one too. */
  readonly #lastKeys = new Map<EnvFile | undefined, FoundKey>();
  readonly #publicKeys = new Map<EnvFile | undefined, PublicKey>();
  #attempts = 0;

  constructor(sources: KeySources) {
    this.#sources = sources;
  }

  /** Returns a file's public key. */
  publicKeyOf(file: EnvFile | undefined): PublicKey {
    if (!this.#publicKeys.has(file)) this.#publicKeys.set(file, readPublicKey(file));
    return this.#publicKeys.get(file)!;
  }

  resolve(request: ValueRequest): ResolvedValue | ResolveProblem {
    const opened = this.open(request);
    if (!("text" in opened)) return opened;
    const { key: _privateKey, ...value } = opened;
    return value;
  }

  /** As {@link resolve}, and returns the private key that opened the value. */
  open({ key: name, reference, file }: ValueRequest): (ResolvedValue & FoundKey) | ResolveProblem {
    const tried = new Set<string>();
    for (const found of this.#likeliestKeysFor(file)) {
      const { key } = found;
      if (tried.has(key)) continue;
      tried.add(key);
      if (++this.#attempts > LIMITS.decryptions) {
        const remedy = `Encrypt only the secrets, and remove old keys from ${KEYS_FILE}.`;
        throw limitError("The number of attempts to decrypt", "decryptions", { remedy });
      }
      const text = decryptValue(reference, key);
      if (text === undefined) continue;
      this.#lastKeys.set(file, found);
      return { text, ...found };
    }
    return this.#failure(name, file, [...tried]);
  }

  /** Returns the private key that goes with a file's public key, or why there is none. */
  privateKeyOf(file: EnvFile): FoundKey | ResolveProblem {
    const found = [...this.#keysFor(file)];
    return found.find(({ key }) => publicKeyOf(key) === this.publicKeyOf(file).key) ??
      this.#failure("The file", file, found.map(({ key }) => key));
  }

  /** Returns the keys files that count for a file, nearest first. They need not exist. */
  keysFilesOf(file: EnvFile | undefined): readonly KeysFile[] {
    if (!this.#keysFiles.has(file)) {
      const nearest = this.#sources.keysFileOf(file);
      this.#keysFiles.set(file, [nearest, ...this.#sources.keysFilesAbove?.(file) ?? []]);
    }
    return this.#keysFiles.get(file)!;
  }

  /** Returns the one of them that new keys are saved in: that of its present key, or the nearest. */
  mainKeysFileOf(file: EnvFile | undefined): KeysFile {
    const all = this.keysFilesOf(file);
    const { key: publicKey } = this.publicKeyOf(file);
    if (all.length === 1 || !publicKey) return all[0];
    const holdsKey = ({ text }: KeysFile): boolean =>
      parseKeysFile(text).some(({ key }) => publicKeyOf(key) === publicKey);
    return all.find(holdsKey) ?? all[0];
  }

  /** Returns the line `coryl env WORDS`, with the flags that lead it to this file and its keys. */
  commandFor(file: EnvFile | undefined, words: string): string {
    if (file?.format !== "env") return envCommand(words);
    const { name, path } = this.mainKeysFileOf(file);
    const isBeside = !path || path === slashPaths.resolve(slashPaths.dirname(file.path), KEYS_FILE);
    return envCommand(words, file.name, isBeside ? undefined : name);
  }

  *#likeliestKeysFor(file: EnvFile | undefined): Generator<FoundKey> {
    if (this.#lastKeys.has(file)) yield this.#lastKeys.get(file)!;
    yield* this.#keysFor(file);
  }

  /** Yields the keys of the option, then of the process, and then of the file's keys files. */
  *#keysFor(file: EnvFile | undefined): Generator<FoundKey> {
    for (const key of [this.#sources.privateKey || []].flat().flatMap(parsePrivateKeys)) {
      yield { key, keyOrigin: "the privateKey option" };
    }
    const { privateName } = this.publicKeyOf(file);
    for (const name of new Set([privateName, PRIVATE_KEY_VARIABLE])) {
      const keys = parsePrivateKeys(this.#sources.getEnv(name) ?? "");
      for (const key of keys) yield { key, keyOrigin: name, keyVariable: name };
    }
    const held = this.keysFilesOf(file).flatMap(({ name: keyOrigin, text }) =>
      parseKeysFile(text).map(({ name, key }) => ({ name, key, keyOrigin }))
    );
    // A wrong key costs as much as the right one, and other files may have retired many.
    const own = held.filter(({ name }) => name === privateName);
    for (const { key, keyOrigin } of new Set([...own, ...held])) yield { key, keyOrigin };
  }

  #failure(key: string, file: EnvFile | undefined, tried: readonly string[]): ResolveProblem {
    const { key: publicKey, privateName } = this.publicKeyOf(file);
    const problem = { severity: "error", code: "DECRYPTION" } as const;
    if (publicKey && tried.some((each) => publicKeyOf(each) === publicKey)) {
      const message = `${key} is damaged, or was encrypted for another key than ${privateName}`;
      const remedy = `Restore the line, or run "${
        this.commandFor(file, `set ${key}`)
      }" with its value.`;
      return { ...problem, message, remedy, cause: "damaged" };
    }
    const [cause, message] = tried.length > 0
      ? ["wrong-key", `${key} cannot be decrypted with the private key that was found`] as const
      : ["no-key", `${key} is encrypted, and no private key was found`] as const;
    const [{ name, missingFlag }] = this.keysFilesOf(file);
    const where = `${privateName} to the file's key, in the process or in ${name}`;
    const unlock = this.commandFor(file, "unlock --identity FILE");
    const remedy = file?.text.includes("# coryl-recipient ")
      ? `If you are a recipient, run "${unlock}". Otherwise set ${where}`
      : `Set ${where}`;
    const flags = this.#sources.mayGetEnv(privateName)
      ? []
      : [permissionFlag("env", [privateName])];
    if (missingFlag) flags.push(missingFlag);
    if (flags.length === 0) return { ...problem, message, remedy, cause };
    const granted = `${remedy}, and run again with ${flags.join(" or ")}`;
    return { ...problem, message, remedy: granted, flag: flags.join(" "), cause };
  }
}

/** Returns the line `coryl env WORDS` for the env file and the keys file of these names. */
export function envCommand(words: string, file = ".env", keysFile?: string): string {
  const flag = (name: string, value: string): string =>
    ` ${name} ${quoteArgument(value, slashPaths.isWindows)}`;
  const fileFlag = file === ".env" ? "" : flag("-f", file);
  return `coryl env ${words}${fileFlag}${keysFile ? flag("--keys", keysFile) : ""}`;
}

/** dotenvx takes `#fox` in `A=red#fox` for a comment, and leaves it in the clear. */
export function splitTail(written: string): [ciphertext: string, tail: string] {
  const hash = written.indexOf("#");
  return hash < 0 ? [written, ""] : [written.slice(0, hash), written.slice(hash)];
}

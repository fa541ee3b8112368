import { groupBy } from "../../core/built_ins.ts";
import { unlessThrown } from "../../core/errors.ts";
import { decryptValue } from "../../secrets/decrypt_value.ts";
import type { EnvHost } from "../host/env_host.ts";
import type { EnvEntry } from "../syntax/tree.ts";
import { encryptForFile, hasPlaintext } from "./encrypt_written_value.ts";
import { EncryptedFile, type KeySearch } from "./encrypted_file.ts";
import type { EncryptionOptions } from "./protect_secret.ts";

/** An encrypted assignment in one version of a file. */
interface Ciphertext {
  readonly version: EncryptedFile;
  readonly entry: EnvEntry;
}

/** The values that a file holds encrypted, or that Git's versions of it do. */
export class KnownValues {
  readonly #file: EncryptedFile;
  readonly #isKeyReplaced: boolean;
  /** By variable, the newest version first. */
  readonly #ciphertexts: ReadonlyMap<string, readonly Ciphertext[]>;
  /** Two branches of a condition must not get one ciphertext, which would show them to be equal. */
  readonly #reused = new Set<string>();

  constructor(file: EncryptedFile, committed: readonly EncryptedFile[], isKeyReplaced = false) {
    this.#file = file;
    this.#isKeyReplaced = isKeyReplaced;
    const all = [file, ...committed].flatMap((version) =>
      version.encryptedEntries.map((entry) => ({ version, entry }))
    );
    this.#ciphertexts = groupBy(all, ({ entry }) => entry.key);
  }

  /** Returns encrypted source text that the file's key opens to one of `sources`, if there is any. */
  reuse(key: string, sources: readonly string[]): string | undefined {
    for (const { version: { parsed }, entry } of this.#ciphertexts.get(key) ?? []) {
      const privateKey = this.#file.provenKey();
      const source = parsed.sourceOf(entry);
      if (!privateKey || this.#reused.has(source)) continue;
      if (!this.#isOneOf(sources, entry, decryptValue(parsed.bodyOf(entry), privateKey))) continue;
      this.#reused.add(source);
      return source;
    }
  }

  /** Whether a ciphertext of `key` opens to one of `sources`, with any key on this machine. */
  isKnown(key: string, sources: readonly string[]): boolean {
    return (this.#ciphertexts.get(key) ?? []).some(({ version, entry }) => {
      const text = unlessThrown(() => version.plaintextOf(entry, { withAnyKey: true }));
      return this.#isOneOf(sources, entry, text);
    });
  }

  /** Whether the key that the file names now may have readers who could not read this variable. */
  hasNewReaders(key: string): boolean {
    const [last] = this.#ciphertexts.get(key) ?? [];
    const publicKey = this.#file.publicKey.key;
    if (!last || !publicKey) return false;
    const { version, entry } = last;
    if (version.isForFileKey(entry) === false || this.#isKeyReplaced) return true;
    // A rotation that is not committed yet was made on this machine, which then has its key.
    return version.publicKey.key !== publicKey && !this.#file.provenKey();
  }

  #isOneOf(sources: readonly string[], { quote }: EnvEntry, text: string | undefined): boolean {
    return text !== undefined &&
      sources.some((source) => hasPlaintext(source, { quote, text }, this.#file.settings));
  }
}

/** What decides whether an edit keeps a ciphertext, or is refused. */
interface Knowledge {
  readonly committed?: readonly EncryptedFile[];
  readonly isKeyReplaced?: boolean;
  /** Whether the user was shown the old value, so that the new one may hold most of it. */
  readonly startsFromOld?: boolean;
}

/**
 * Returns an encryption that keeps the ciphertext of an unchanged value, and refuses to pass an
 * existing secret on to new readers.
 */
export function carefulEncryption(
  search: KeySearch & { readonly host: EnvHost },
  { committed = [], isKeyReplaced, startsFromOld }: Knowledge,
): EncryptionOptions["encrypt"] {
  return (source, parsed, settings, { key, sameValues }) => {
    const file = new EncryptedFile(parsed.text, { ...search, name: parsed.name });
    const known = new KnownValues(file, committed, isKeyReplaced);
    const kept = known.reuse(key, sameValues);
    if (kept !== undefined) return kept;
    const old = file.parsed.entries.filter((entry) => entry.key === key);
    const isOld = () =>
      known.isKnown(key, sameValues) || (startsFromOld && file.foreignValues(old).length > 0);
    if (known.hasNewReaders(key) && isOld()) throw file.takeOverError([key]);
    return encryptForFile(source, parsed, settings);
  };
}

// Knows who can read what, by trying keys on ciphertexts. It uses none of Coryl's code.
import { Buffer } from "node:buffer";
import { createDecipheriv, hkdfSync } from "node:crypto";
import { secp256k1 } from "@noble/curves/secp256k1.js";
import { Decrypter } from "age-encryption";

/** One assignment. `key` is the private key that opens it, if it is encrypted. */
export interface Value {
  readonly text: string;
  readonly key?: string;
}

export function publicKeyFor(privateKey: string): string {
  return Buffer.from(secp256k1.getPublicKey(Buffer.from(privateKey, "hex"))).toString("hex");
}

export function namedPublicKey(text: string): string | undefined {
  return /^DOTENV_PUBLIC_KEY\w*="?(\w+)/m.exec(text)?.[1];
}

export function keysIn(keysFile: string): string[] {
  return keysFile.match(/\b[\da-f]{64}\b/g) ?? [];
}

function open(ciphertext: string, privateKey: string): string | undefined {
  const bytes = Buffer.from(ciphertext.slice("encrypted:".length), "base64");
  const ephemeral = bytes.subarray(0, 65);
  const shared = secp256k1.getSharedSecret(Buffer.from(privateKey, "hex"), ephemeral, false);
  const key = hkdfSync("sha256", Buffer.concat([ephemeral, shared]), "", "", 32);
  const cipher = createDecipheriv("aes-256-gcm", new Uint8Array(key), bytes.subarray(65, 81));
  cipher.setAuthTag(bytes.subarray(81, 97));
  try {
    return Buffer.concat([cipher.update(bytes.subarray(97)), cipher.final()]).toString();
  } catch {
    return undefined;
  }
}

/** Takes every text that any env file ever held for public, since anyone could have committed it. */
export class Oracle {
  /** The private keys that each member has ever been able to get. */
  readonly #keysOf = new Map<string, Set<string>>();
  readonly #identities = new Map<string, Decrypter>();
  /** Every private key, by its public key. */
  readonly #privateKeys = new Map<string, string>();
  readonly #opened = new Map<string, Value>();
  readonly #unwrapped = new Set<string>();
  /** The members who typed a value, and so need no key for it. */
  readonly #authors = new Map<string, string>();

  addMember(member: string, identity: string): void {
    const decrypter = new Decrypter();
    decrypter.addIdentity(identity);
    this.#identities.set(member, decrypter);
    this.#keysOf.set(member, new Set());
  }

  noteAuthor(member: string, value: string): void {
    this.#authors.set(value, member);
  }

  noteKeys(member: string, keys: readonly string[]): void {
    for (const key of keys.filter((each) => !this.holds(member, each))) {
      this.#keysOf.get(member)!.add(key);
      this.#privateKeys.set(publicKeyFor(key), key);
    }
  }

  /** Lets every member try their identity on each recipient line, whoever's name it has. */
  async noteFile(text: string): Promise<void> {
    for (const [, wrapped] of text.matchAll(/^# coryl-recipient .* (\S+)$/gm)) {
      if (this.#unwrapped.has(wrapped)) continue;
      this.#unwrapped.add(wrapped);
      const bytes = new Uint8Array(Buffer.from(wrapped, "base64"));
      for (const [member, identity] of this.#identities) {
        this.noteKeys(member, keysIn(await identity.decrypt(bytes, "text").catch(() => "")));
      }
    }
    for (const [ciphertext] of text.matchAll(/encrypted:[\w+/=]+/g)) this.#open(ciphertext, text);
  }

  holds(member: string, key: string | undefined): boolean {
    return this.#keysOf.get(member)!.has(key!);
  }

  /** Returns the private key of the public key that a file names. */
  keyOfFile(text: string): string | undefined {
    return this.#privateKeys.get(namedPublicKey(text)!);
  }

  /** Returns what each variable of a file means. */
  valuesIn(text: string): Map<string, Value> {
    const entries = [...text.matchAll(/^(?!DOTENV_)(\w+)=["']?([^"'\n]*)/gm)];
    return new Map(entries.map(([, name, body]) => [
      name,
      body.startsWith("encrypted:") ? this.#open(body, text) : { text: body },
    ]));
  }

  /** Returns each private key that a value was ever encrypted for. */
  keysFor(value: string): (string | undefined)[] {
    return [...this.#opened.values()].filter(({ text }) => text === value).map(({ key }) => key);
  }

  /** Returns, for each value that was ever encrypted, the members who can get at it. */
  readers(): Map<string, Set<string>> {
    const readers = new Map<string, Set<string>>();
    for (const { text, key } of this.#opened.values()) {
      const known = readers.get(text) ?? new Set([this.#authors.get(text)!]);
      for (const member of this.#keysOf.keys()) if (this.holds(member, key)) known.add(member);
      readers.set(text, known);
    }
    return readers;
  }

  #open(ciphertext: string, file: string): Value {
    if (this.#opened.has(ciphertext)) return this.#opened.get(ciphertext)!;
    for (const key of [this.keyOfFile(file), ...this.#privateKeys.values()]) {
      const text = key && open(ciphertext, key);
      if (text === undefined) continue;
      this.#opened.set(ciphertext, { text, key });
      return { text, key };
    }
    throw new Error(`A value is lost: no key that anyone ever had opens ${ciphertext}`);
  }
}

import { CorylPermissionError, CorylValidationError, type Place } from "../../core/errors.ts";
import { limitError, LIMITS } from "../../core/limits.ts";
import {
  applyReplacements,
  lineBreakOf,
  type Replacement,
} from "../../formats/text/source_text.ts";
import { ENCRYPTED_PREFIX, isEncryptedValue } from "../../secrets/cipher.ts";
import { encryptValue } from "../../secrets/encrypt_value.ts";
import { isDummySecret } from "../../secrets/is_placeholder.ts";
import { KEYS_FILE } from "../../secrets/private_keys.ts";
import {
  formatRecipientLine,
  parseRecipientLine,
  type Recipient,
} from "../../secrets/recipient_line.ts";
import { strayLines } from "../analysis/source_lines.ts";
import type { Problem } from "../diagnostics/diagnostic.ts";
import { pathToRepositoryRoot } from "../discovery/roots.ts";
import type { EnvHost } from "../host/env_host.ts";
import { Lookups } from "../host/lookups.ts";
import { Decryptor, type FoundKey, splitTail } from "../resolvers/decryptor.ts";
import { type KeyOptions, keySourcesOf } from "../resolvers/key_sources.ts";
import type { PublicKey } from "../resolvers/public_key.ts";
import { EnvFile } from "../syntax/env_file.ts";
import { scanEnv } from "../syntax/scan_env.ts";
import { type EnvSettings, readSettings } from "../syntax/settings.ts";
import type { EnvEntry, EnvNode } from "../syntax/tree.ts";
import type { EditContext } from "./edit_env.ts";
import { assertPublicKey, decryptedSource, encryptSource } from "./encrypt_written_value.ts";
import { KeyOwners } from "./key_owners.ts";
import { inexactEncryption } from "./protect_secret.ts";
import { valueReplacement } from "./splice.ts";

/** A recipient, and the line that holds it. */
export interface RecipientLine extends Recipient {
  readonly node: EnvNode;
}

/** New text for a span of an env file. */
export interface EnvReplacement extends Replacement {
  /** The entry whose value it is. */
  readonly entry?: EnvEntry;
}

/** Where the private keys of a file are looked for, as in a load with these options. */
export interface KeySearch extends KeyOptions {
  readonly cascade?: boolean;
}

/** How a value is opened. */
export interface Opening {
  /**
   * Accepts any key on this machine, not only the file's. Set it only if the user named the
   * value, or if the plaintext will not be written to the file.
   */
  readonly withAnyKey?: boolean;
}

/** The private key of the public key that a file names, and what keeps it from being the file's. */
interface Proof {
  readonly key?: string;
  readonly problem?: Problem;
}

const COMMENTED_ENTRY = /^[ \t]*#+[ \t]*(?:export[ \t]+)?([\w.-]+)=(<[^>]*>|"[^"]*"|'[^']*'|\S+)/;

/** The text of an env file, with the edits that encryption makes to it. It writes nothing. */
export class EncryptedFile {
  readonly parsed: EnvFile;
  readonly publicKey: PublicKey;
  readonly settings: EnvSettings;
  readonly #decryptor: Decryptor;
  readonly #host: EnvHost;
  #proof: Proof | undefined;

  /** Parses the text. Throws if it is in the middle of a merge, or its public key is damaged. */
  constructor(text: string, context: KeySearch & Pick<EditContext, "name" | "host">) {
    const { name, host, cascade } = context;
    this.#host = host;
    const lookups = new Lookups(host);
    if (cascade) {
      const { folders, end } = pathToRepositoryRoot(lookups, lookups.cwd.path, {});
      if (end !== "no-repository") lookups.cwd.cascadeRoot = folders.at(-1);
    }
    const source = { name, path: lookups.cwd.resolve(name), role: "source", text } as const;
    this.parsed = new EnvFile(source, (problem, { placeAt }) => {
      if (problem.code === "MERGE_CONFLICT") throw problemError(problem, placeAt(problem.offset!));
    });
    this.#decryptor = new Decryptor(keySourcesOf(lookups, context));
    this.settings = readSettings(undefined, (name) => lookups.setting(name));
    this.publicKey = this.#decryptor.publicKeyOf(this.parsed);
    if (this.publicKey.key) assertPublicKey(this.publicKey.key, this.publicKey.name, name);
  }

  /** Returns whether all of an entry's value is encrypted, or all but a `#` tail. */
  isEncrypted(entry: EnvEntry): boolean {
    const body = this.parsed.bodyOf(entry);
    return this.publicKey.key ? body.startsWith(ENCRYPTED_PREFIX) : isEncryptedValue(body);
  }

  /** The entries whose values are encrypted. */
  get encryptedEntries(): EnvEntry[] {
    return this.parsed.entries.filter((entry) => this.isEncrypted(entry));
  }

  /** Which files the private keys on this machine belong to. */
  get keyOwners(): KeyOwners {
    return new KeyOwners(this.parsed, this.#decryptor, this.#host);
  }

  /** Returns the line `coryl env WORDS`, with the flags that lead it to this file and its keys. */
  command(words: string): string {
    return this.#decryptor.commandFor(this.parsed, words);
  }

  /** Returns the private key of the file's public key, if it is here and is not another file's. */
  provenKey(): string | undefined {
    const { key, problem } = this.#prove();
    return problem ? undefined : key;
  }

  /** Returns the problem, if the file's private key is on this machine but is another file's. */
  keyConflict(): Problem | undefined {
    const { key, problem } = this.#prove();
    return key ? problem : undefined;
  }

  /** As {@link keyConflict}, for a private key that need not be saved on this machine yet. */
  conflictOver(found: FoundKey): Problem | undefined {
    const { keyOwners } = this;
    const owner = keyOwners.otherOwnerOf(found);
    if (!owner) return undefined;
    const names = this.encryptedEntries.map(({ key }) => key);
    const lines = owner.linesToShare.map((line) => `"${line}"`).join(" and ");
    return {
      severity: "error",
      code: "CONFLICT",
      message: `The file names the key of ${owner.name}`,
      remedy: "Restore its own public key. For a new one, delete its public key and recipient " +
        `lines, and run "${
          this.encryptCommand(names)
        }". If the key is this file's, give each file ` +
        `that has it a line in ${keyOwners.keysFile.name}: ${lines}`,
    };
  }

  /** Returns the command line that encrypts these variables for the key that the file names. */
  encryptCommand(keys: readonly string[]): string {
    return this.command(["encrypt", ...new Set(keys)].join(" "));
  }

  /** As {@link provenKey}, and throws if there is none. */
  privateKey(): string {
    const file = this.parsed.name;
    if (!this.publicKey.key) {
      const remedy = `Run "${this.command("encrypt")}" first.`;
      throw new CorylValidationError("MISSING_KEY", "The file has no public key", { file, remedy });
    }
    const { key, problem } = this.#prove();
    if (problem) throw problemError(problem, { file });
    return key!;
  }

  /**
   * Returns whether an encrypted entry is for the public key that the file names, or `undefined` if
   * no key here can tell. A damaged one is not.
   */
  isForFileKey(entry: EnvEntry): boolean | undefined {
    const opened = this.#open(entry);
    if (!("text" in opened)) return opened.cause === "damaged" ? false : undefined;
    return opened.key === this.#prove().key;
  }

  /** Returns an encrypted entry's plaintext. Throws unless the file's proven key opens it. */
  plaintextOf(entry: EnvEntry, { withAnyKey = false }: Opening = {}): string {
    const opened = this.#open(entry);
    if (!("text" in opened)) throw problemError(opened, this.parsed.placeAt(entry.valueStart));
    if (!withAnyKey && opened.key !== this.provenKey()) this.assertOwnValues(this.parsed.entries);
    return opened.text + splitTail(this.parsed.bodyOf(entry))[1];
  }

  /** Returns the encrypted ones among `entries` that only a key which is not this file's opens. */
  foreignValues(entries: readonly EnvEntry[]): EnvEntry[] {
    return entries.filter((entry) => {
      const opened = this.isEncrypted(entry) && this.#open(entry);
      return opened && "text" in opened && opened.key !== this.provenKey();
    });
  }

  /** Throws if one of `entries` is a {@link foreignValues foreign value}. */
  assertOwnValues(entries: readonly EnvEntry[]): void {
    const foreign = this.foreignValues(entries);
    if (foreign.length > 0) throw this.takeOverError(foreign.map(({ key }) => key));
  }

  /** Returns the refusal to hand the secrets of these variables to the readers of this file. */
  takeOverError(keys: readonly string[]): Error {
    const names = [...new Set(keys)];
    const first = this.parsed.entries.find(({ key }) => key === names[0]);
    const place = first ? this.parsed.placeAt(first.valueStart) : { file: this.parsed.name };
    const [were, them] = names.length === 1 ? ["was", "it"] : ["were", "them"];
    const recipients = this.recipients().map(({ name }) => name).join(", ");
    const readers = `${recipients && `${recipients} and `}whoever has this file's key`;
    const fact = `${names.join(", ")} ${were} encrypted for other readers`;
    const risk = `${fact}, and ${readers} could then read ${them}`;
    const conflict = this.keyConflict();
    const problem = conflict ? `${conflict.message}. ${risk}` : risk;
    const remedy = conflict
      ? conflict.remedy
      : `Find out who changed the file. If they should, run: ${this.encryptCommand(names)}`;
    return new CorylValidationError("CONFLICT", problem, { ...place, remedy });
  }

  /** Returns the recipients, in order. Throws if a line is damaged. */
  recipients(): RecipientLine[] {
    const { text, tree, placeAt } = this.parsed;
    const found = tree!.nodes.filter(({ kind }) => kind === "comment").flatMap((node) => {
      const recipient = parseRecipientLine(
        text.slice(node.start, node.lineEnd),
        placeAt(node.start),
      );
      return recipient ? [{ ...recipient, node }] : [];
    });
    if (found.length <= LIMITS.recipients) return found;
    const remedy = "Give a group one key.";
    throw limitError("The number of recipients", "recipients", { file: this.parsed.name, remedy });
  }

  /** Throws if encrypting `entries` would leave a part of one in the clear, on the lines below it. */
  assertWhole(entries: readonly EnvEntry[]): void {
    const chosen = new Set(entries);
    const [stray] = strayLines(this.parsed.tree!, (entry) => chosen.has(entry));
    if (!stray) return;
    const problem = "This line looks like the rest of a secret, and would stay in the clear";
    throw new CorylValidationError("INEXACT_EDIT", problem, {
      ...this.parsed.placeAt(stray.start),
      remedy: "Put quotes around a value of several lines, or remove the line.",
    });
  }

  /** Returns the key and place of each comment that is an assignment, and that `holdsSecret`. */
  commentedOut(holdsSecret: (key: string, source: string) => boolean): (Place & { key: string })[] {
    const { text, tree, placeAt } = this.parsed;
    return tree!.nodes.filter(({ kind }) => kind === "comment").flatMap(({ start, lineEnd }) => {
      const [, key, source] = COMMENTED_ENTRY.exec(text.slice(start, lineEnd)) ?? [];
      const body = source?.replace(/^["'`]|["'`]$/g, "");
      if (!body || body.startsWith(ENCRYPTED_PREFIX) || isDummySecret(body)) return [];
      return holdsSecret(key, source) ? [{ key, ...placeAt(start) }] : [];
    });
  }

  /** Encrypts an entry, unless it is blank, or wholly encrypted and not to be taken over. */
  encrypt(entry: EnvEntry, publicKey: string, opening?: Opening): EnvReplacement[] {
    const body = this.parsed.bodyOf(entry);
    if (this.isEncrypted(entry)) {
      const isTakenOver = opening?.withAnyKey && this.isForFileKey(entry) === false;
      return isTakenOver || splitTail(body)[1] ? [this.reencrypt(entry, publicKey, opening)] : [];
    }
    if (body === "") return [];
    return [
      this.replace(entry, encryptSource(this.parsed.sourceOf(entry), publicKey, this.settings)),
    ];
  }

  /** Writes an encrypted entry in the clear. */
  decrypt(entry: EnvEntry, opening?: Opening): EnvReplacement {
    // A build may copy an env file, and have its key only in the process. The key then counts as
    // the original's. The copy may still be decrypted, since that gives the key to nobody.
    const { key, problem } = this.#prove();
    const isCopy = problem && key && !this.keyOwners.holds(key) && this.isForFileKey(entry);
    const text = this.plaintextOf(entry, isCopy ? { withAnyKey: true } : opening);
    if (text.includes("\0")) {
      throw inexactEncryption(entry.key, this.parsed.placeAt(entry.valueStart));
    }
    const source = decryptedSource(text, entry.quote, this.settings.refChar);
    return this.replace(entry, source?.replaceAll("\n", lineBreakOf(this.parsed.text)));
  }

  /** Encrypts an encrypted entry for another key. */
  reencrypt(entry: EnvEntry, publicKey: string, opening?: Opening): EnvReplacement {
    const ciphertext = encryptValue(this.plaintextOf(entry, opening), publicKey);
    return this.replace(entry, entry.quote + ciphertext + entry.quote);
  }

  /** Sets the public key, on new lines at the top if the file has none. */
  setPublicKey(key: string): EnvReplacement {
    const { entry, name } = this.publicKey;
    if (entry) return this.replace(entry, `"${key}"`);
    const comment =
      `# Secrets here are encrypted for this key. Its private key is in ${KEYS_FILE}.`;
    const { text } = this.parsed;
    // A shebang and an Emacs mode line count only on line 1.
    const at = /^#(?:!|.*-\*-).*(?:\r\n?|\n)/.exec(text)?.[0].length ?? 0;
    return this.#lines(at, at, [comment, `${name}="${key}"`, ...text ? [""] : []]);
  }

  /** Replaces or removes a recipient's line, or without one adds a line above the public key. */
  setRecipient(old: RecipientLine | undefined, recipient: Recipient | undefined): EnvReplacement {
    const at = this.publicKey.entry!.start;
    const { start, end } = old?.node ?? { start: at, end: at };
    return this.#lines(start, end, recipient ? [formatRecipientLine(recipient)] : []);
  }

  /** Returns the text with the replacements made. Throws if any other value would change. */
  apply(replacements: readonly EnvReplacement[]): string {
    const { text, entries, name } = this.parsed;
    // An insertion goes before a replacement that starts at the same place.
    const edited = applyReplacements(text, replacements.toSorted((a, b) => a.end - b.end));
    const changed = new Map(replacements.map(({ entry, text }) => [entry, text.trimEnd()]));
    const expected = entries.map((entry) =>
      `${entry.key}=${changed.get(entry) ?? this.parsed.sourceOf(entry)}`
    );
    const found = scanEnv(edited).nodes.flatMap((node) =>
      node.kind === "entry" ? [`${node.key}=${edited.slice(node.valueStart, node.valueEnd)}`] : []
    );
    // A new public key is the one entry that may be added, and it comes first.
    const added = found.length - expected.length;
    const mayAdd = !this.publicKey.entry && found[0]?.startsWith(`${this.publicKey.name}=`);
    if (added === (mayAdd ? 1 : 0) && expected.every((entry, at) => entry === found[at + added])) {
      return edited;
    }
    throw new CorylValidationError(
      "INEXACT_EDIT",
      "The edit would change how other lines are read",
      {
        file: name,
        remedy: 'Close the quote that "coryl env validate" finds open.',
      },
    );
  }

  #open(entry: EnvEntry): ReturnType<Decryptor["open"]> {
    const [reference] = splitTail(this.parsed.bodyOf(entry));
    return this.#decryptor.open({ key: entry.key, reference, file: this.parsed });
  }

  #prove(): Proof {
    if (this.#proof) return this.#proof;
    const found = this.#decryptor.privateKeyOf(this.parsed);
    if (!("keyOrigin" in found)) return this.#proof = { problem: found as Problem };
    return this.#proof = { key: found.key, problem: this.conflictOver(found) };
  }

  /** Gives an entry other source text. Throws if there is none, as when a value has no such form. */
  replace(entry: EnvEntry, source: string | undefined): EnvReplacement {
    if (source !== undefined) return { ...valueReplacement(entry, source), entry };
    throw inexactEncryption(entry.key, this.parsed.placeAt(entry.valueStart));
  }

  #lines(start: number, end: number, lines: readonly string[]): EnvReplacement {
    const lineBreak = lineBreakOf(this.parsed.text);
    return { start, end, text: lines.map((line) => line + lineBreak).join("") };
  }
}

function problemError({ code, message, remedy, flag }: Problem, place: Place): Error {
  if (flag) return new CorylPermissionError(message, flag, place);
  const errorCode = code === "DECRYPTION" ? "ENV" : code === "CONFLICT" ? "CONFLICT" : "PARSE";
  return new CorylValidationError(errorCode, message, { ...place, remedy });
}

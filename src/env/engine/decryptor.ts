import { ENCRYPTED_PREFIX, isEncryptedValue } from "../../secrets/cipher.ts";
import type { Assignment, ValueProblem } from "./assignment.ts";
import type { Bindings } from "./bindings.ts";
import { Keyring } from "./keyring.ts";
import type { Lookups } from "./lookups.ts";
import type { ResolveOptions } from "./options.ts";

/** A decrypted value as it would be written in the clear. */
export interface Plaintext {
  readonly text: string;
  /** Whether it is single-quoted or not from a .env file, so that nothing in it expands. */
  readonly isLiteral: boolean;
}

/** The parts of a load that decryption depends on. */
interface DecryptorInputs {
  readonly options: ResolveOptions;
  readonly lookups: Lookups;
  readonly bindings: Bindings;
}

/** Decrypts the values of one load. It looks for a key only when a value needs one. */
export class Decryptor {
  readonly #load: DecryptorInputs;
  /** By ciphertext. */
  readonly #plaintexts = new Map<string, string>();
  #keyring: Keyring | undefined;

  constructor(load: DecryptorInputs) {
    this.#load = load;
  }

  /** The process variables whose keys have opened a value. */
  get usedVariables(): string[] {
    return [...this.#keyring?.usedVariables ?? []];
  }

  /** Returns whether an assignment's value is one that this load decrypts. */
  isEncrypted(assignment: Assignment): boolean {
    const { written, scope } = assignment;
    if (!written.startsWith(ENCRYPTED_PREFIX)) return false;
    const { dialect, keepCiphertext } = this.#load.options;
    if (dialect === "dotenv" || keepCiphertext === "always") return false;
    // In a file with a public key, a value that is cut short must not pass for clear text.
    return isEncryptedValue(written) ||
      this.#openKeyring().publicKeyOf(scope?.file).key !== undefined;
  }

  /** Returns the plaintext of an encrypted assignment, if it has been decrypted. */
  plaintextOf(assignment: Assignment): Plaintext | undefined {
    const [ciphertext, tail] = splitTail(assignment.written);
    const text = this.#plaintexts.get(ciphertext);
    if (text === undefined) return undefined;
    const { entry, data } = this.#originOf(assignment);
    return { text: text + tail, isLiteral: entry ? entry.quote === "'" : !data!.expands };
  }

  /** Returns where the key that decrypted an assignment was found, if one did. */
  keyOriginOf({ written }: Assignment): string | undefined {
    return this.#keyring?.origins.get(splitTail(written)[0]);
  }

  /**
   * Decrypts an encrypted assignment, and passes what is wrong with it to `onProblem`. After the
   * load, one that lost is only looked at, and stays encrypted.
   */
  decrypt(
    assignment: Assignment,
    onProblem: (problem: ValueProblem) => void,
  ): Plaintext | undefined {
    const { lookups, bindings } = this.#load;
    if (!lookups.isOpen && bindings.winner(assignment.key) !== assignment) {
      return this.plaintextOf(assignment);
    }
    const [ciphertext, tail] = splitTail(assignment.written);
    const file = this.#originOf(assignment).scope?.file;
    const opened = this.#plaintexts.get(ciphertext) ??
      this.#openKeyring().open(assignment.key, ciphertext, file);
    if (typeof opened !== "string") {
      const text = opened.isDamaged ? undefined : this.#exported(assignment);
      return text === undefined ? void onProblem(opened) : { text, isLiteral: true };
    }
    this.#plaintexts.set(ciphertext, opened);
    if (opened.includes("\0")) {
      const message = `${assignment.key} holds a NUL character, which no variable can hold`;
      onProblem({ severity: "error", code: "ENCODING", message, remedy: "Store it in Base64." });
    } else if (tail) {
      const message = `The end of ${assignment.key}, from its "#" on, is not encrypted`;
      const remedy = `Run "coryl env encrypt ${assignment.key}", or put a space before a comment.`;
      onProblem({ severity: "warning", code: "CLEAR_TAIL", message, remedy });
    }
    return this.plaintextOf(assignment);
  }

  #openKeyring(): Keyring {
    return this.#keyring ??= new Keyring(this.#load.options, this.#load.lookups);
  }

  /** `env run` gives a program the values without the key, and the program may load them again. */
  #exported(assignment: Assignment): string | undefined {
    const { bindings } = this.#load;
    const isWinner = bindings.winner(assignment.key) === assignment;
    return isWinner ? bindings.exportedPlaintext(assignment) : undefined;
  }

  /** Bun and `--env-file` copy a file's ciphertext into the process. It means what the file does. */
  #originOf(assignment: Assignment): Assignment {
    const top = assignment.scope ? undefined : this.#load.bindings.top(assignment.key);
    return top?.written === assignment.written ? top : assignment;
  }
}

/** dotenvx takes `#fox` in `A=red#fox` for a comment, and leaves it in the clear. */
export function splitTail(written: string): [ciphertext: string, tail: string] {
  const hash = written.indexOf("#");
  return hash < 0 ? [written, ""] : [written.slice(0, hash), written.slice(hash)];
}

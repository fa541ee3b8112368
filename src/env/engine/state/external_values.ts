import { ENCRYPTED_PREFIX, isEncryptedValue } from "../../../secrets/cipher.ts";
import { Decryptor, splitTail } from "../../resolvers/decryptor.ts";
import { keySourcesOf } from "../../resolvers/key_sources.ts";
import { mountedSecrets } from "../../resolvers/mounted_secrets.ts";
import type { ResolvedValue, ValueResolver } from "../../resolvers/value_resolver.ts";
import type { Assignment, ValueProblem } from "./assignment.ts";
import type { Bindings, LoadInputs } from "./bindings.ts";

/** A resolved value as it would be written in the clear. */
export interface Plaintext {
  readonly text: string;
  /** Whether it is single-quoted or not from a .env file, so that nothing in it expands. */
  readonly isLiteral: boolean;
}

/** What resolving needs of the evaluator, where each member is documented. */
interface Evaluating {
  read(name: string): string | undefined;
  addProblem(problem: ValueProblem): void;
}

/** Passes each assignment whose value lives elsewhere to its resolver, and keeps the answers. */
export class ExternalValues {
  readonly #load: LoadInputs;
  readonly #bindings: Bindings;
  readonly #decryptor: Decryptor;
  readonly #mounted: ValueResolver;
  /** By ciphertext. */
  readonly #decrypted = new Map<string, ResolvedValue>();

  constructor(load: LoadInputs, bindings: Bindings) {
    this.#load = load;
    this.#bindings = bindings;
    this.#decryptor = new Decryptor(keySourcesOf(load.lookups, load.options));
    this.#mounted = mountedSecrets(load.lookups);
  }

  /** The process variables whose keys have decrypted a value. */
  get usedKeyVariables(): string[] {
    return [...new Set([...this.#decrypted.values()].flatMap((each) => each.keyVariable ?? []))];
  }

  /** Whether an assignment's value is one that this load resolves: mounted or encrypted. */
  has(assignment: Assignment): boolean {
    return !!this.#bindings.mounts?.pointerOf(assignment) || this.isEncrypted(assignment);
  }

  /** Whether an assignment's value is one that this load decrypts. */
  isEncrypted({ written, scope }: Assignment): boolean {
    if (!written.startsWith(ENCRYPTED_PREFIX)) return false;
    const { options, purpose } = this.#load;
    if (options.dialect === "dotenv" || purpose.keepsCiphertext === "always") return false;
    // In a file with a public key, a value that is cut short must not pass for clear text.
    return isEncryptedValue(written) || this.#decryptor.publicKeyOf(scope?.file).key !== undefined;
  }

  /** Returns the plaintext of an encrypted assignment, if it has been decrypted. */
  plaintextOf(assignment: Assignment): Plaintext | undefined {
    const [ciphertext, tail] = splitTail(assignment.written);
    const found = this.#decrypted.get(ciphertext);
    if (!found) return undefined;
    const { entry, data } = this.#originOf(assignment);
    return { text: found.text + tail, isLiteral: entry ? entry.quote === "'" : !data!.expands };
  }

  /** Returns where the key that decrypted an assignment was found, if one did. */
  keyOriginOf({ written }: Assignment): string | undefined {
    return this.#decrypted.get(splitTail(written)[0])?.keyOrigin;
  }

  /** Returns the value of an assignment that {@link has} accepts, or reports why there is none. */
  resolve(assignment: Assignment, evaluator: Evaluating): Plaintext | void {
    const pointer = this.#bindings.mounts?.pointerOf(assignment);
    if (!pointer) return this.#decrypt(assignment, evaluator);
    const reference = evaluator.read(pointer.key);
    if (!reference) return undefined;
    const isFromCaller = pointer.kind === "process" || pointer.kind === "var";
    const found = this.#mounted.resolve({ key: assignment.key, reference, isFromCaller });
    return "text" in found ? { text: found.text, isLiteral: true } : evaluator.addProblem(found);
  }

  #decrypt(assignment: Assignment, evaluator: Evaluating): Plaintext | void {
    const { key } = assignment;
    const isWinner = () => this.#bindings.winner(key) === assignment;
    // Overridden values are not decrypted once loading ends.
    if (!this.#load.lookups.isOpen && !isWinner()) return this.plaintextOf(assignment);
    const [reference, tail] = splitTail(assignment.written);
    const file = this.#originOf(assignment).scope?.file;
    const found = this.#decrypted.get(reference) ??
      this.#decryptor.resolve({ key, reference, file });
    if (!("text" in found)) {
      const text = found.cause !== "damaged" && isWinner() ? this.#exported(assignment) : undefined;
      if (text !== undefined) return { text, isLiteral: true };
      if (found.cause !== "no-key" || !this.#load.purpose.keepsCiphertext) {
        return evaluator.addProblem(found);
      }
      const { privateName } = this.#decryptor.publicKeyOf(file);
      const remedy = `It is left as it is. Pass privateKey, or ${privateName} in env.`;
      return evaluator.addProblem({ ...found, severity: "warning", remedy, flag: undefined });
    }
    this.#decrypted.set(reference, found);
    if (found.text.includes("\0")) {
      const message = `${key} holds a NUL character, which no variable can hold`;
      const remedy = "Store it in Base64.";
      evaluator.addProblem({ severity: "error", code: "ENCODING", message, remedy });
    } else if (tail) {
      const message = `The end of ${key}, from its "#" on, is not encrypted`;
      const command = this.#decryptor.commandFor(file, `encrypt ${key}`);
      const remedy = `Run "${command}", or put a space before a comment.`;
      evaluator.addProblem({ severity: "warning", code: "CLEAR_TAIL", message, remedy });
    }
    return this.plaintextOf(assignment);
  }

  /** `env run` gives a program the values without the key, and the program may load them again. */
  #exported(assignment: Assignment): string | undefined {
    const { lookups, exports } = this.#load;
    if (this.#bindings.processRank === "none") return undefined;
    const text = lookups.optionalVariable(assignment.key);
    const isCurrent = (hasReferences: boolean): boolean =>
      exports.isFrom(ciphertextOrigin(assignment, hasReferences), assignment.key, text!);
    return text !== undefined && (isCurrent(false) || isCurrent(true)) ? text : undefined;
  }

  /** Bun and `--env-file` copy a file's ciphertext into the process. It means what the file does. */
  #originOf(assignment: Assignment): Assignment {
    const top = assignment.scope ? undefined : this.#bindings.files.top(assignment.key);
    return top?.written === assignment.written ? top : assignment;
  }
}

/**
 * Identifies what a decrypted value was made from, for a program that has no key to check it. Its
 * references are encrypted too, so if it has any, its whole file counts.
 */
export function ciphertextOrigin({ written, scope }: Assignment, hasReferences: boolean): string {
  return hasReferences ? written + scope?.file.text : written;
}

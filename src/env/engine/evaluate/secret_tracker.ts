import { keepsText } from "../../../secrets/is_secret.ts";
import { urlSecretSpans } from "../../../secrets/secret_spans.ts";
import type { Assignment, Evaluation, ReferenceUse } from "../state/assignment.ts";
import type { LoadState } from "../state/load_state.ts";

/** Follows secrets through the references that values are built from. */
export class SecretTracker {
  readonly #load: LoadState;
  readonly #log: readonly Evaluation[];
  /** The values that are built from one that is hidden. */
  readonly #hidden = new Set<Assignment>();
  /**
   * The values that are built from one that stays text. This is kept apart from what is hidden, so
   * that neither encrypting a value nor marking it as public changes a type.
   */
  readonly #text = new Set<Assignment>();
  #logRead = 0;

  /** `log` is the evaluator's, where each evaluation comes after those that it used. */
  constructor(load: LoadState, log: readonly Evaluation[]) {
    this.#load = load;
    this.#log = log;
  }

  /** Returns whether the key is marked or named as a secret. */
  isSecretKey(key: string, value?: string): boolean {
    return this.#load.bindings.schema.isSecret(key, value);
  }

  /**
   * Whether an evaluated value is a secret or is encrypted, or is built from such a value. The value
   * of a key that is marked as public never is.
   */
  isSecret(assignment: Assignment): boolean {
    this.#readLog();
    return this.#isHidden(assignment);
  }

  /** Whether an evaluated value is a secret whose type must not be guessed. */
  staysText(assignment: Assignment): boolean {
    this.#readLog();
    return this.#isText(assignment);
  }

  /** Whether `key` is a secret, by its name, its rule, or what its files or default build it from. */
  holdsSecret(key: string): boolean {
    const top = this.#load.bindings.files.top(key) ?? this.#load.bindings.defaultOf(key);
    return top ? this.isSecret(top) : this.isSecretKey(key);
  }

  /** Whether `key` stays text for the value `text`, by its name, its rule or what it is built from. */
  keepsAsText(key: string, text: string): boolean {
    this.#readLog();
    const top = this.#load.bindings.files.top(key) ?? this.#load.bindings.defaultOf(key);
    return this.#isTextKey(key, text) || (top !== undefined && this.#text.has(top));
  }

  /** Looks at every value again, after a key has been marked. */
  restart(): void {
    this.#logRead = 0;
    this.#hidden.clear();
  }

  #readLog(): void {
    for (; this.#logRead < this.#log.length; this.#logRead++) {
      const { assignment: built, uses = [] } = this.#log[this.#logRead];
      const distinct = new Map(uses.map((use) => [use.fellBack ? use : use.source, use]));
      for (const use of distinct.values()) {
        if (this.#hidden.has(built) && this.#text.has(built)) break;
        this.#passOn(use, built);
      }
    }
  }

  #isHidden(assignment: Assignment): boolean {
    const { external, bindings: { schema } } = this.#load;
    if (schema.isPublic(assignment.key)) return false;
    return this.isSecretKey(assignment.key, assignment.value) || this.#hidden.has(assignment) ||
      external.isEncrypted(assignment);
  }

  #isTextKey(key: string, value?: string): boolean {
    return this.#load.bindings.schema.ruleFor(key)?.secret ?? keepsText(key, value);
  }

  #isText(assignment: Assignment): boolean {
    return this.#isTextKey(assignment.key, assignment.value) || this.#text.has(assignment);
  }

  #passOn({ name, source, fellBack }: ReferenceUse, built: Assignment): void {
    // What stands in for a secret that is unset is one too.
    if (fellBack && this.isSecretKey(name)) this.#hidden.add(built);
    if (fellBack && this.#isTextKey(name)) this.#text.add(built);
    if (!source) return;
    const [isHidden, isText] = [this.#isHidden(source), this.#isText(source)];
    if ((!isHidden && !isText) || isOnlyUrlPassword(source.value, built.value)) return;
    if (isText) this.#text.add(built);
    if (isHidden) this.#hidden.add(built);
  }
}

/** Whether `secret` is in `value` only where a URL's password is, which is masked anyway. */
function isOnlyUrlPassword(secret = "", value = ""): boolean {
  // A long value is not searched once for each of its references.
  if (secret === "" || value.length > 10_000 || !value.includes(secret)) return false;
  const spans = urlSecretSpans(value);
  for (let at = value.indexOf(secret); at >= 0; at = value.indexOf(secret, at + 1)) {
    if (!spans.some(([start, end]) => start <= at && at + secret.length <= end)) return false;
  }
  return true;
}

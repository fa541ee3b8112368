import { concatBytes } from "../runtime/bytes.ts";
import { MASK } from "./mask.ts";
import { secretPatterns, type SecretValue } from "./secret_forms.ts";
import { MIN_PATTERN_BYTES, SecretMatcher } from "./secret_matcher.ts";

/** Whether a value is long enough to mask in a program's output without garbling the rest. */
export function isRedactable(value: string): boolean {
  return value.length >= MIN_PATTERN_BYTES;
}

/**
 * Masks secrets in a stream of bytes, also escaped or percent-encoded. The output is the same
 * however the input is split, and only bytes that may start a secret are held back.
 */
export class Redactor {
  readonly #matcher: SecretMatcher;
  readonly #mask = new TextEncoder().encode(MASK);
  #pending: Uint8Array = new Uint8Array();
  /** How much of `#pending` belongs to a secret whose mask is already out. */
  #masked = 0;

  /** Values that fail {@link isRedactable} are ignored. `publicValues` pass whole. */
  constructor(secrets: readonly SecretValue[], publicValues: readonly SecretValue[] = []) {
    const long = secrets.filter(({ value }) => isRedactable(value));
    const forms = ["plain", "json", "quoted", "percent"] as const;
    this.#matcher = new SecretMatcher(secretPatterns(long, forms, publicValues));
  }

  /** Takes the next bytes, and returns those that can be passed on now. */
  write(chunk: Uint8Array): Uint8Array {
    const bytes = concatBytes([this.#pending, chunk]);
    return this.#release(bytes, this.#matcher.findUnfinished(bytes));
  }

  /** Returns what was still held back. */
  end(): Uint8Array {
    return this.#release(this.#pending, this.#pending.length);
  }

  #release(bytes: Uint8Array, heldFrom: number): Uint8Array {
    const parts: Uint8Array[] = [];
    let done = this.#masked;
    for (const { start, end } of this.#matcher.findAll(bytes)) {
      if (start >= heldFrom) break;
      // Secrets that overlap share one mask.
      if (start >= done) parts.push(bytes.subarray(done, start), this.#mask);
      done = Math.max(done, end);
    }
    parts.push(bytes.subarray(done, heldFrom));
    this.#pending = bytes.subarray(heldFrom);
    this.#masked = Math.max(0, done - heldFrom);
    return concatBytes(parts);
  }
}

import { concatBytes } from "../runtime/bytes.ts";
import { isEncryptedValue } from "./cipher.ts";
import { isDummySecret } from "./is_placeholder.ts";
import { MASK } from "./mask.ts";
import { type SecretForm, secretPatterns, type SecretValue } from "./secret_forms.ts";
import { SecretMatcher } from "./secret_matcher.ts";

/** A line on which a secret was found. */
export interface Leak {
  readonly key: string;
  readonly line: number;
  readonly form: SecretForm;
}

const MIN_SCANNED_LENGTH = 8;
const MAX_LINES_PER_KEY = 100;
/** What stands under a secret's name without being one, beside placeholders. */
const NOT_A_SECRET = [
  /^(?:(.)\1*|password|postgres|undefined|12345678)$/is,
  /^(?:\.{0,2}|~)\/[\w./-]+\.\w{2,5}$/, // The path of a key file.
  /^-----[A-Z ]+-----$/, // The first line of an unquoted PEM block.
  /^(?:op:\/\/|ENC\[)/, // A reference for 1Password, or SOPS's ciphertext.
];

/** Whether a value is long and particular enough that finding it somewhere means a leak. */
export function isScannable(value: string): boolean {
  if (value.length < MIN_SCANNED_LENGTH || isEncryptedValue(value)) return false;
  return !isDummySecret(value) && !NOT_A_SECRET.some((pattern) => pattern.test(value));
}

/** Searches files for secrets, in clear text and in their common encodings. */
export class LeakScanner {
  readonly #secrets: readonly SecretValue[];
  readonly #matcher: SecretMatcher;

  /** Every secret must pass {@link isScannable}. Inside one of `publicValues`, it is no leak. */
  constructor(secrets: readonly SecretValue[], publicValues: readonly SecretValue[] = []) {
    this.#secrets = secrets;
    const forms = ["plain", "json", "quoted", "percent", "base64", "utf16"] as const;
    this.#matcher = new SecretMatcher(secretPatterns(secrets, forms, publicValues));
  }

  /**
   * Returns the leaks in one file, by line, up to 100 for each key. It holds only one chunk at a
   * time, and the source may reuse a chunk's buffer.
   */
  async scan(
    chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
    onChunk?: (chunk: Uint8Array) => void,
  ): Promise<Leak[]> {
    const leaks = new Map<string, Map<number, Leak>>();
    let window: Uint8Array = new Uint8Array();
    let firstLine = 1;
    let searched = 0;
    const searchUntil = (until: number): void => {
      let line = firstLine, counted = 0;
      for (const { pattern: { key, form }, start } of this.#matcher.findAll(window)) {
        if (start < searched || start >= until) continue;
        line += countLineFeeds(window.subarray(counted, start));
        counted = start;
        const lines = leaks.get(key) ?? leaks.set(key, new Map()).get(key)!;
        if (lines.size < MAX_LINES_PER_KEY && !lines.has(line)) {
          lines.set(line, { key, line, form });
        }
      }
      searched = Math.max(searched, until);
    };
    // A secret, or a public value round it, may lie in two chunks. So a place is searched only once
    // the window holds the length of the longest pattern on each side of it.
    const { maxLength } = this.#matcher;
    for await (const chunk of chunks) {
      onChunk?.(chunk);
      window = concatBytes([window, chunk]);
      searchUntil(window.length - maxLength);
      const dropped = Math.max(0, searched - maxLength);
      firstLine += countLineFeeds(window.subarray(0, dropped));
      window = window.slice(dropped);
      searched -= dropped;
    }
    searchUntil(window.length);
    return [...leaks.values()].flatMap((lines) => [...lines.values()]).sort((a, b) =>
      a.line - b.line
    );
  }

  /** Masks the secrets in a file's name, so that a report gives none away. */
  mask(name: string): string {
    return this.#secrets.reduce((masked, { value }) => masked.replaceAll(value, MASK), name);
  }
}

function countLineFeeds(bytes: Uint8Array): number {
  let count = 0;
  for (let at = bytes.indexOf(10); at >= 0; at = bytes.indexOf(10, at + 1)) count++;
  return count;
}

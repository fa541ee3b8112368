import { appendTo } from "../core/values.ts";
import type { SecretPattern } from "./secret_forms.ts";

/** One occurrence of a pattern, as byte offsets. */
export interface SecretMatch {
  readonly pattern: SecretPattern;
  readonly start: number;
  readonly end: number;
}

/** The shortest pattern that a {@link SecretMatcher} can find: one 32-bit word. */
export const MIN_PATTERN_BYTES = 4;

const MAX_STRIDE = 16;
const FILTER_BITS = 17;

/**
 * Finds many byte patterns at once. It reads only one word in every `stride` bytes, and indexes
 * each pattern by `stride` consecutive words, so exactly one of them is read in any occurrence.
 */
export class SecretMatcher {
  /** The length of the longest pattern. */
  readonly maxLength: number;
  readonly #stride: number;
  /** Rules out most words without a look-up in `#byWord`. */
  readonly #filter = new Uint8Array(1 << FILTER_BITS);
  readonly #byWord = new Map<number, { pattern: SecretPattern; offset: number }[]>();
  readonly #byFirstByte: Uint8Array[][] = Array.from({ length: 256 }, () => []);

  /** Every pattern must have at least {@link MIN_PATTERN_BYTES}. */
  constructor(patterns: readonly SecretPattern[]) {
    this.maxLength = patterns.reduce((most, { bytes }) => Math.max(most, bytes.length), 0);
    this.#stride = patterns.reduce(
      (most, { bytes }) => Math.min(most, bytes.length - MIN_PATTERN_BYTES + 1),
      MAX_STRIDE,
    );
    for (const pattern of patterns) {
      const { bytes } = pattern;
      const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
      // The middle of a secret is its least common part: `sk_live_` and `@localhost` are at its ends.
      const first = (bytes.length - MIN_PATTERN_BYTES + 1 - this.#stride) >> 1;
      for (let offset = first; offset < first + this.#stride; offset++) {
        const word = view.getInt32(offset, true);
        this.#filter[filterSlot(word)] = 1;
        appendTo(this.#byWord, word, { pattern, offset });
      }
      this.#byFirstByte[bytes[0]].push(bytes);
    }
  }

  /** Returns every secret that is not inside a public value, overlapping ones too, by its start. */
  findAll(bytes: Uint8Array): SecretMatch[] {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const filter = this.#filter, stride = this.#stride;
    const matches: SecretMatch[] = [];
    for (let at = 0, last = bytes.length - MIN_PATTERN_BYTES; at <= last; at += stride) {
      const word = view.getInt32(at, true);
      if (filter[filterSlot(word)] === 0) continue;
      for (const { pattern, offset } of this.#byWord.get(word) ?? []) {
        const start = at - offset, end = start + pattern.bytes.length;
        if (start < 0 || end > bytes.length || !agreesAt(bytes, start, pattern.bytes)) continue;
        matches.push({ pattern, start, end });
      }
    }
    return withoutPublic(matches.sort((a, b) => a.start - b.start || b.end - a.end));
  }

  /** Returns where the longest unfinished pattern at the end of `bytes` starts, or else its length. */
  findUnfinished(bytes: Uint8Array): number {
    for (let start = Math.max(0, bytes.length - this.maxLength); start < bytes.length; start++) {
      for (const pattern of this.#byFirstByte[bytes[start]]) {
        if (start + pattern.length > bytes.length && agreesAt(bytes, start, pattern)) return start;
      }
    }
    return bytes.length;
  }
}

/** Of two `matches` that start together, the longer must be first. */
function withoutPublic(matches: readonly SecretMatch[]): SecretMatch[] {
  let publicUntil = 0;
  return matches.filter(({ pattern, end }) => {
    if (pattern.isPublic) publicUntil = Math.max(publicUntil, end);
    return end > publicUntil;
  });
}

function filterSlot(word: number): number {
  return Math.imul(word, 0x9e3779b1) >>> (32 - FILTER_BITS);
}

/** Whether `bytes` from `start` equal `pattern`, as far as both go. */
function agreesAt(bytes: Uint8Array, start: number, pattern: Uint8Array): boolean {
  const length = Math.min(pattern.length, bytes.length - start);
  for (let index = 0; index < length; index++) {
    if (bytes[start + index] !== pattern[index]) return false;
  }
  return true;
}

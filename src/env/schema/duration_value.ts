/**
 * The typed value of a `duration`. It is no number, because `setTimeout` would read one as
 * milliseconds and a cache's `ttl` as seconds.
 */
export class DurationValue {
  readonly ms: number;
  readonly seconds: number;
  readonly #text: string;

  constructor(text: string, ms: number) {
    this.ms = ms;
    this.seconds = ms / 1000;
    this.#text = text;
    Object.freeze(this);
  }

  toString(): string {
    return this.#text;
  }

  /** Throws, where plain JavaScript would go on with `NaN`. */
  valueOf(): never {
    throw new TypeError("A duration is not a number. Use its .ms or .seconds.");
  }
}

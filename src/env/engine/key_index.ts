/**
 * Numbers keys from 0 in the order first seen. A `Map` would do, but for fresh slices of a file it
 * took a fifth of a load's time, and more for each key the larger it grew.
 */
export class KeyIndex {
  readonly keys: string[] = [];
  /** Open addressing. Each slot is a hash, and then a key's number plus 1, or 0 if it is free. */
  #slots = new Int32Array(2 * 2048);
  // No file can be written so that its keys always collide.
  readonly #seed = Math.random() * 2 ** 30 | 0;

  /** The number of `key`, or -1. */
  find(key: string): number {
    return this.#slots[this.#slotOf(key, this.#hash(key)) + 1] - 1;
  }

  /** The number of `key`, which it is given if it is new. */
  add(key: string): number {
    const hash = this.#hash(key);
    const slots = this.#slots;
    const at = this.#slotOf(key, hash);
    if (slots[at + 1] > 0) return slots[at + 1] - 1;
    slots[at] = hash;
    const count = slots[at + 1] = this.keys.push(key);
    if (count * 3 > slots.length) this.#grow();
    return count - 1;
  }

  #hash(key: string): number {
    let hash = this.#seed;
    for (let at = 0; at < key.length; at++) {
      hash = Math.imul(hash ^ key.charCodeAt(at), 0x5bd1e995);
      hash ^= hash >>> 15;
    }
    return hash;
  }

  #slotOf(key: string, hash: number): number {
    const slots = this.#slots;
    const mask = slots.length - 2;
    let at = hash & mask;
    while (slots[at + 1] > 0 && (slots[at] !== hash || this.keys[slots[at + 1] - 1] !== key)) {
      at = (at + 2) & mask;
    }
    return at;
  }

  #grow(): void {
    const old = this.#slots;
    const slots = this.#slots = new Int32Array(old.length * 2);
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let at = old[from] & mask;
      while (slots[at + 1] > 0) at = (at + 2) & mask;
      slots[at] = old[from];
      slots[at + 1] = old[from + 1];
    }
  }
}

import { encodeKey } from "./encode_key.ts";

/** A remembered result. */
export interface Slot {
  readonly link: Link;
  readonly value: unknown;
}

/** Results by key. */
export type Shelf = Map<unknown, Slot>;

/** A result's place in the order of use. It holds neither the result nor an object of its key. */
export interface Link {
  older: Link;
  newer: Link;
  expires: number;
  readonly key: unknown;
  readonly shelf: Shelf | WeakRef<Shelf>;
}

/** One step of a path of objects. What is below it lives only as long as they all do. */
interface Branch {
  readonly shelf: Shelf;
  next?: WeakMap<WeakKey, Branch>;
}

const FEWEST_BETWEEN_PURGES = 64;

/** The results of one function, in the order of their use. */
export class ResultTable {
  /** For the calls whose key is one primitive, which is its own key here. */
  readonly primitives: Shelf = new Map();
  readonly #most: number;
  /** `undefined` where nothing expires. */
  readonly #now?: () => number;
  #root: Branch = { shelf: new Map() };
  /** The ring's fixed link: its `newer` is the oldest result, and its `older` the newest. */
  readonly #ends: Link = ring(undefined, this.primitives);
  #count = 0;
  #purgeAt = FEWEST_BETWEEN_PURGES;

  constructor(most: number, now?: () => number) {
    this.#most = most;
    this.#now = now;
  }

  /** The results that have neither expired nor lost an object of their key. */
  get size(): number {
    this.#purge();
    return this.#count;
  }

  /** Where the result is kept for a receiver, by identity, and for values. */
  locate(self: unknown, values: readonly unknown[]): { shelf: Shelf; key: string } {
    let branch = this.#root;
    const descend = (value: object | symbol): string => {
      const shared = typeof value === "symbol" ? Symbol.keyFor(value) : undefined;
      if (shared !== undefined) return `@${JSON.stringify(shared)}`;
      const steps = branch.next ??= new WeakMap();
      if (!steps.has(value)) steps.set(value, { shelf: new Map() });
      branch = steps.get(value)!;
      return "*";
    };
    const receiver = Object(self) === self ? descend(self as object) : encodeKey(self, descend);
    const key = values.length === 0 ? receiver : receiver + encodeKey(values, descend);
    return { shelf: branch.shelf, key };
  }

  /** The result, unless it has expired. It becomes the most recently used. */
  find(shelf: Shelf, key: unknown): Slot | undefined {
    const slot = shelf.get(key);
    if (slot === undefined) return undefined;
    const { link } = slot;
    if (this.#now !== undefined && link.expires <= this.#now()) return void this.remove(link);
    if (link.newer !== this.#ends) this.#makeNewest(link);
    return slot;
  }

  /** Keeps a result that does not expire yet, and drops the oldest if there are too many. */
  add(shelf: Shelf, key: unknown, value: unknown): Link {
    // The function may have called itself with the same key.
    const earlier = shelf.get(key);
    if (earlier) this.remove(earlier.link);
    const strong = shelf === this.primitives || shelf === this.#root.shelf;
    const link = ring(key, strong ? shelf : new WeakRef(shelf));
    shelf.set(key, { link, value });
    this.#makeNewest(link);
    if (++this.#count > this.#purgeAt) this.#purge();
    if (this.#count > this.#most) this.remove(this.#ends.newer);
    return link;
  }

  /** Forgets a result, if it is still kept. */
  remove(link: Link): void {
    if (link.newer === link) return;
    link.older.newer = link.newer;
    link.newer.older = link.older;
    link.older = link.newer = link;
    this.#count--;
    shelfOf(link)?.delete(link.key);
  }

  clear(): void {
    while (this.#count > 0) this.remove(this.#ends.newer);
    this.#root = { shelf: new Map() };
  }

  #makeNewest(link: Link): void {
    const ends = this.#ends;
    link.older.newer = link.newer;
    link.newer.older = link.older;
    link.older = ends.older;
    link.newer = ends;
    ends.older = ends.older.newer = link;
  }

  /** Runs each time the table has doubled, so results that nobody asks for again do not pile up. */
  #purge(): void {
    const now = this.#now?.() ?? -Infinity;
    for (let link = this.#ends.newer, next; link !== this.#ends; link = next) {
      next = link.newer;
      if (link.expires <= now || !shelfOf(link)) this.remove(link);
    }
    this.#purgeAt = Math.max(FEWEST_BETWEEN_PURGES, this.#count * 2);
  }
}

function ring(key: unknown, shelf: Link["shelf"]): Link {
  const link = { older: null, newer: null, expires: Infinity, key, shelf } as unknown as Link;
  return link.older = link.newer = link;
}

function shelfOf({ shelf }: Link): Shelf | undefined {
  return shelf instanceof WeakRef ? shelf.deref() : shelf;
}

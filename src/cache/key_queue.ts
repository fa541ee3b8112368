/** The pending calls on one key. */
interface Lane {
  pending: number;
  lastWrite?: Promise<unknown>;
  /** The reads that were called after the last write. */
  reads: Set<Promise<unknown>>;
}

/** A pending call on every key that starts with a prefix. */
interface Barrier {
  readonly prefix: string;
  readonly result: Promise<unknown>;
}

const queues = new WeakMap<object, KeyQueue>();

/**
 * Makes calls on one key take effect in the order in which they were made, awaited or not. Reads
 * overlap one another, and different keys never wait for each other.
 */
export class KeyQueue {
  readonly #lanes = new Map<string, Lane>();
  readonly #barriers = new Set<Barrier>();

  /** Returns the queue that all caches on one storage share in this process. */
  static of(storage: object): KeyQueue {
    if (!queues.has(storage)) queues.set(storage, new KeyQueue());
    return queues.get(storage)!;
  }

  /** Runs `work` after the key's earlier writes, and a write also after its earlier reads. */
  run<Result>(key: string, kind: "read" | "write", work: () => Promise<Result>): Promise<Result> {
    let lane = this.#lanes.get(key);
    if (!lane) this.#lanes.set(key, lane = { pending: 0, reads: new Set() });
    const ahead = kind === "write" ? [...lane.reads] : [];
    if (lane.lastWrite) ahead.push(lane.lastWrite);
    for (const { prefix, result } of this.#barriers) if (key.startsWith(prefix)) ahead.push(result);

    const result = after(ahead, work);
    if (kind === "read") lane.reads.add(result);
    else [lane.lastWrite, lane.reads] = [result, new Set()];
    lane.pending++;
    const leave = (): void => {
      lane.reads.delete(result);
      if (lane.lastWrite === result) lane.lastWrite = undefined;
      if (--lane.pending === 0) this.#lanes.delete(key);
    };
    result.then(leave, leave);
    return result;
  }

  /** Runs `work` after the earlier calls on keys under `prefix`. Later calls wait for a write. */
  runOnPrefix<Result>(
    prefix: string,
    kind: "read" | "write",
    work: () => Promise<Result>,
  ): Promise<Result> {
    const ahead: Promise<unknown>[] = [];
    for (const [key, { lastWrite, reads }] of this.#lanes) {
      if (!key.startsWith(prefix)) continue;
      if (lastWrite) ahead.push(lastWrite);
      for (const read of reads) ahead.push(read);
    }
    for (const other of this.#barriers) {
      const overlaps = prefix.startsWith(other.prefix) || other.prefix.startsWith(prefix);
      if (overlaps) ahead.push(other.result);
    }
    const result = after(ahead, work);
    if (kind === "read") return result;
    const barrier = { prefix, result };
    this.#barriers.add(barrier);
    return result.finally(() => this.#barriers.delete(barrier));
  }
}

function after<Result>(ahead: Promise<unknown>[], work: () => Promise<Result>): Promise<Result> {
  return ahead.length === 0 ? work() : Promise.allSettled(ahead).then(work);
}

/** A timer that is set for longer fires at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

/** Resolves after `milliseconds`. With none, it only lets timers and I/O run. */
export function sleep(milliseconds = 0): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** Resolves to `true` when `promise` settles, or to `false` once `milliseconds` have passed. */
export function settlesWithin(promise: Promise<unknown>, milliseconds: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => resolve(false), Math.min(milliseconds, MAX_TIMER_MS));
    const settle = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    promise.then(settle, settle);
  });
}

/** Blocks the thread for `milliseconds`. */
export function sleepSync(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/**
 * Returns a function to await once for each step of a long loop. Every `steps` calls it passes the
 * count so far to `onYield`, and lets timers and I/O run.
 */
export function yieldEvery(
  steps: number,
  onYield?: (count: number) => void,
): () => Promise<void> | undefined {
  let count = 0;
  return () => {
    if (++count % steps !== 0) return;
    onYield?.(count);
    return sleep();
  };
}

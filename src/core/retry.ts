import { sleep, sleepSync } from "./sleep.ts";

/** An exponential backoff: the delay doubles with each attempt. */
export interface Backoff {
  /** The longest delay after the first attempt. */
  readonly firstDelayMs: number;
  /** The longest delay after any attempt. */
  readonly maxDelayMs: number;
}

/** When {@link retry} tries again, and when it stops. */
export interface RetryOptions<Result> extends Backoff {
  /** Whether a result calls for another attempt. Default: none does. */
  readonly retryIf?: (result: Result) => boolean;
  /** Whether a thrown error calls for another attempt. Default: none does. */
  readonly retryOnError?: (error: unknown) => boolean;
  /** The most attempts, the first included. Default: no limit. */
  readonly maxAttempts?: number;
  /** No delay reaches past this time, at which the last attempt is made. Default: no limit. */
  readonly timeoutMs?: number;
  /** Checked before each attempt. Its reason is thrown. */
  readonly signal?: AbortSignal;
}

/** Returns the delay after attempt number `attempt`, from 1. Jitter keeps waiters out of step. */
export function backoffMs(attempt: number, { firstDelayMs, maxDelayMs }: Backoff): number {
  return Math.min(firstDelayMs * 2 ** (attempt - 1), maxDelayMs) * (1 + Math.random()) / 2;
}

/**
 * Calls `action` until its outcome needs no retry, or the attempts or the time run out. Returns the
 * last result, or throws the last error.
 */
export async function retry<Result>(
  action: () => Result | Promise<Result>,
  options: RetryOptions<Result>,
): Promise<Result> {
  const nextDelay = schedule(options);
  while (true) {
    options.signal?.throwIfAborted();
    let delay: number | undefined;
    try {
      const result = await action();
      if (!options.retryIf?.(result) || (delay = nextDelay()) === undefined) return result;
    } catch (error) {
      if (!options.retryOnError?.(error) || (delay = nextDelay()) === undefined) throw error;
    }
    await sleep(delay);
  }
}

/** As {@link retry}, but blocks the thread between attempts. */
export function retrySync<Result>(action: () => Result, options: RetryOptions<Result>): Result {
  const nextDelay = schedule(options);
  while (true) {
    options.signal?.throwIfAborted();
    let delay: number | undefined;
    try {
      const result = action();
      if (!options.retryIf?.(result) || (delay = nextDelay()) === undefined) return result;
    } catch (error) {
      if (!options.retryOnError?.(error) || (delay = nextDelay()) === undefined) throw error;
    }
    sleepSync(delay);
  }
}

/** Returns a function that computes the next delay, or `undefined` when no attempt is left. */
function schedule(options: RetryOptions<never>): () => number | undefined {
  const { maxAttempts = Infinity, timeoutMs = Infinity } = options;
  const deadline = performance.now() + timeoutMs;
  let attempts = 0;
  return () => {
    const timeLeft = deadline - performance.now();
    if (++attempts >= maxAttempts || timeLeft <= 0) return undefined;
    return Math.min(timeLeft, backoffMs(attempts, options));
  };
}
